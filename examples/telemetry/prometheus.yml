scrape_configs:
  - job_name: soap-gateway
    static_configs:
      - targets: ['127.0.0.1:3000']
