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
      stations: {type: integer, minimum: 2, maximum: 200}
      ring_radius: *positive
      anomaly_radius: *positive
      anomaly_slowness: *positive
      background_slowness: *positive
      width: *positive
      cells: {type: integer, minimum: 2, maximum: 200}
      sigma: *positive

  rays:
    type: object
    additionalProperties: false
    properties:
      count: &count {type: integer, minimum: 1}
      tracer: {enum: [fmm, graph]}
  fmm: &mesh
    type: object
    additionalProperties: false
    properties:
      intervals: {type: integer, minimum: 1, maximum: 64}
  graph: *mesh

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
  exact: &goal
    type: object
    additionalProperties: false
    properties:
      chains: *several
      rhat: {type: number, exclusiveMinimum: 1}
      ess: *positive
      max_solves: *many
  fmm_converged: *goal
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
