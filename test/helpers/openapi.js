import { Validator } from '@seriousme/openapi-schema-validator'

const validator = new Validator()

/** What an independent validator finds wrong with a document, and the references that lead nowhere. */
export async function openApiErrors(document) {
  const text = JSON.stringify(document)
  const { errors = [] } = await validator.validate(JSON.parse(text))
  const dangling = [...text.matchAll(/"\$ref":"([^"]*)"/g)]
    .map(([, reference]) => reference)
    .filter(reference => !Object.hasOwn(document.components.schemas, reference.replace('#/components/schemas/', '')))
  return [errors, dangling].flat()
}
