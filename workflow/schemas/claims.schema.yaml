$schema: https://json-schema.org/draft/2020-12/schema
description: config/paper_claims.yaml, which explains the fields.
type: object
additionalProperties: false
required: [fitted_dictionary, table_1, claims]
properties:
  fitted_dictionary: {type: string}
  table_1:
    type: object
    additionalProperties: false
    required: [volume, rays, grid, marginals, solver]
    properties:
      volume: &verdict {enum: [negligible, small, medium, large]}
      rays: *verdict
      grid: *verdict
      marginals: *verdict
      solver: *verdict
  claims:
    type: object
    additionalProperties:
      type: object
      additionalProperties:
        type: object
        additionalProperties: false
        required: [claim]
        properties:
          claim: {type: string}
          measure: {type: string}
          unit: {type: string}
          value: {type: [number, string]}
          within: {type: number, minimum: 0}
          below: &limit
            if: {type: string}
            then: {enum: [negligible, small, medium]}
            else: {type: number}
          above: *limit
          fitted: {enum: [rays, stations]}
          setting: {type: boolean}
