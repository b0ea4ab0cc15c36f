$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of one scenario. docs/configuration.md explains each.
type: object
additionalProperties: false
properties:
  seed: {type: integer, minimum: 0, maximum: 4294967295}
  prior:
    type: object
    additionalProperties: false
    properties:
      min: &positive {type: number, exclusiveMinimum: 0}
      max: *positive
  bins: {type: integer, minimum: 2, maximum: 2000}

  dictionary: {type: string}
  control_dictionary: {type: string}
  selection:
    type: object
    additionalProperties: false
    properties:
      set: {type: integer, minimum: 0}
      draws: {type: integer, minimum: 100, maximum: 100000}
      tolerance: *positive
  template:
    type: object
    additionalProperties: false
    properties:
      station_inset: {type: number, minimum: 0, maximum: 2}
      tie_tolerance: *positive
  box_weights: {enum: [evidence, volume]}

  single_datum:
    type: object
    additionalProperties: false
    properties:
      time: *positive
      sigma: *positive
      solves: &many {type: integer, minimum: 100}
      repeats: {type: integer, minimum: 1, maximum: 1000}
  six_data:
    type: object
    additionalProperties: false
    properties:
      offsets:
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: number, minimum: -2.5, maximum: 2.5}
      solves: *many
  checks:
    type: object
    additionalProperties: false
    properties:
      draws: *many

  synthetic:
    type: object
    additionalProperties: false
    properties:
      stations:
        type: [integer, array, string]
        minimum: 2
        maximum: 200
        items: &point {type: array, minItems: 2, maxItems: 2, items: {type: number}}
      ring_radius: *positive
      ring_angle: {type: number}
      model: {type: string}
      anomaly_centre: *point
      anomaly_radius: *positive
      anomaly_slowness: *positive
      background_slowness: *positive
      discs:
        type: array
        minItems: 1
        maxItems: 12
        items:
          type: array
          minItems: 4
          maxItems: 4
          prefixItems: [{type: number}, {type: number}, *positive, *positive]
          items: {type: number}
      checker_size: *positive
      layer_slowness: {type: array, minItems: 1, maxItems: 500, items: *positive}
      noise: {type: number, minimum: 0}
      width: *positive
      cells: {type: integer, minimum: 2, maximum: 200}
      sigma: *positive

  rays:
    type: object
    additionalProperties: false
    properties:
      count: &count {type: integer, minimum: 1}
      tracer: {enum: [fmm, graph]}
  fmm:
    type: object
    additionalProperties: false
    properties:
      intervals: &intervals {type: integer, minimum: 1, maximum: 64}
      field: {enum: [cells, spline]}
  graph:
    type: object
    additionalProperties: false
    properties:
      intervals: *intervals

  weighting:
    type: object
    additionalProperties: false
    properties:
      draws: *many
      batches: &several {type: integer, minimum: 2, maximum: 100}
  mcmc:
    type: object
    additionalProperties: false
    properties:
      chains: *several
      steps: *count
      burn_in: {type: integer, minimum: 0}
      thin: *count
      step: *positive
  exact:
    type: object
    additionalProperties: false
    properties:
      chains: *several
      rhat: &rhat {type: number, exclusiveMinimum: 1}
      ess: *positive
      max_solves: {type: [integer, string], minimum: 100}
  fmm_converged: &goal
    type: object
    additionalProperties: false
    properties:
      chains: *several
      rhat: *rhat
      ess: *positive
      max_solves: *many
  ring: *goal
  variational:
    type: object
    additionalProperties: false
    properties:
      solves: *many
  informed_proposal:
    type: object
    additionalProperties: false
    properties:
      chains: {type: integer, minimum: 4, maximum: 10000}
      steps: {type: integer, minimum: 10}
  gaussian_mixture:
    type: object
    additionalProperties: false
    properties:
      components: {type: array, minItems: 1, items: {type: integer, minimum: 1, maximum: 400}}
      moves: {type: integer, minimum: 20}
  validation:
    type: object
    additionalProperties: false
    properties:
      solves: {type: integer, minimum: 1000}
      replicates: *count

  verdicts:
    type: object
    additionalProperties: false
    properties:
      negligible: *positive
      small: *positive
      medium: *positive
      noise_margin: *positive
  plots:
    type: object
    additionalProperties: false
    properties:
      dpi: {type: integer, minimum: 20, maximum: 1200}
      mean_colormap: {type: string}
      std_colormap: {type: string}
