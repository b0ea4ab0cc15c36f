$schema: https://json-schema.org/draft/2020-12/schema
description: The keys that say what to run. A scenario cannot override them.
properties:
  scenario: {type: [string, number, array], minItems: 1}
  scenarios:
    type: object
    additionalProperties: {type: [object, "null"]}
  sweeps:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [key, values]
      properties:
        key: {type: string}
        values: {type: array, minItems: 1}
        base: {type: string}
