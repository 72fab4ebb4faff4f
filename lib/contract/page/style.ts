export const STYLE = `
:root { color-scheme: light dark; --page: #fbfbfa; --card: #fff; --code: #f3f4f6; --line: #dcdfe4; --text: #1c2128; --soft: #57606a; --link: #0b5cc4 }
@media (prefers-color-scheme: dark) {
  :root { --page: #111418; --card: #191d23; --code: #0d1013; --line: #303741; --text: #e4e8ee; --soft: #9ba6b2; --link: #7db7ff }
}
* { box-sizing: border-box }
body { margin: 0 auto; max-width: 58rem; padding: 3rem 1.5rem; background: var(--page); color: var(--text); font: 1rem/1.55 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0 0 .5rem; font-size: 2rem; line-height: 1.2 }
h2 { margin: 2.5rem 0 .75rem; font-size: 1.25rem }
h3 { display: inline; margin: 0 .5rem 0 0; font-size: 1.125rem }
h4, .kind { margin: 1.25rem 0 .375rem; color: var(--soft); font-size: .75rem; font-weight: 600; letter-spacing: .06em; text-transform: uppercase }
a { color: var(--link) }
p { margin: .5rem 0 }
.prose { white-space: pre-line }
.note, dt { color: var(--soft) }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .25rem 1.25rem; margin: 1.25rem 0 }
dd { margin: 0 }
nav ul { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; margin: 0; padding: 0; list-style: none }
section { margin: 1.25rem 0; padding: 1.25rem; border: 1px solid var(--line); border-radius: .5rem; background: var(--card) }
section:target { border-color: var(--link) }
.tag { display: inline-block; padding: 0 .5rem; border: 1px solid var(--line); border-radius: 1rem; color: var(--soft); font-size: .75rem }
code, pre { font-family: ui-monospace, Menlo, Consolas, monospace; font-size: .875rem }
pre { margin: 0; padding: .75rem 1rem; max-height: 32rem; overflow: auto; border-radius: .375rem; background: var(--code); font-size: .8125rem; white-space: pre-wrap }
.curl { max-height: 12rem; word-break: break-all; -webkit-user-select: all; user-select: all }
@media (max-width: 36rem) {
  body { padding: 1.5rem .875rem }
  h1 { font-size: 1.5rem }
  dl { display: block }
  dd { margin-bottom: .5rem }
  section { padding: .875rem }
  pre { padding: .625rem; font-size: .75rem }
}
`
