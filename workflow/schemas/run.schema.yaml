$schema: https://json-schema.org/draft/2020-12/schema
description: The keys that say what to run. A scenario cannot override them.
properties:
  scenario:
    type: [string, number, array]
    minItems: 1
    description: The scenarios and sweeps that targets apply to, as a name, a list or `a,b`
  scenarios:
    description: Named overrides of the settings, each with an optional `base`
    type: object
    additionalProperties: {type: [object, "null"]}
  sweeps:
    description: Named sets of scenarios, by `key` and `values` or by `vary`, with `seeds` and `base`
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        key: {type: string}
        values: {type: array, minItems: 1}
        vary: {type: object, additionalProperties: {type: array, minItems: 1}}
        seeds: {type: array, minItems: 1, items: {type: integer}}
        base: {type: string}
  compare: &names
    type: [string, array]
    minItems: 1
    description: The scenarios that the target `compare` sets side by side
  compare_posteriors: {<<: *names, description: "Its posteriors. `default` is panels (a) to (h)"}
  sensitivity: {<<: *names, description: "The scenarios of that target, with the baseline first"}
  against_prior: {<<: *names, description: "The scenarios of that target, with the baseline first"}
  ray_sets: {<<: *names, description: The scenarios of that target}
  remedies: {<<: *names, description: The scenarios of that target}
  member_jobs:
    description: How many jobs share each survey's members. By default, only a large survey has any.
    type: [integer, "null"]
    minimum: 0
  surveys:
    description: Surveys to invert. The keys are the flags of `extomo invert`.
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [picks]
      properties:
        picks: {type: string}
        stations: {type: string}
        length_unit: {enum: [mm, cm, ft, m, km]}
        time_unit: {enum: [s, ms, us, µs, ns]}
        vertical: {enum: [depth, elevation, none]}
        columns: {type: object, additionalProperties: {type: [string, integer]}}
        where: {type: object, additionalProperties: {type: [string, number]}}
        decimal: {enum: [point, comma]}
        encoding: {type: string}
        sheet: {type: string}
        format: {type: string}
        phases: {type: array, minItems: 1, items: {type: integer}}
        skip_bad_rows: {type: boolean}
        layout: {enum: [line, boreholes, map, volume]}
        ground: {type: string}
        water: {type: [number, string, array], minItems: 1, maxItems: 2, items: {type: [number, string]}}
        water_level: {type: number}
        source_depth: {type: [number, string]}
        receiver_depth: {type: [number, string]}
        known: {type: [string, array], items: {type: string}}
        position_error: {type: number}
        drift: {enum: [auto, always, never]}
        method: {enum: [ensemble, exact, linearised, extensions]}
        cells: {type: array, minItems: 2, maxItems: 3, items: {type: integer}}
        extent: {type: array, minItems: 4, maxItems: 4, items: {type: number}}
        depth: {type: number}
        crs: {type: [string, integer]}
        prior: {enum: [adaptive, smooth, layered, uniform, uniform-velocity]}
        field: {enum: [cells, spline]}
        interfaces: {type: integer}
        bodies: {type: integer}
        inside: {type: [string, boolean]}
        noise: {enum: [robust, gaussian]}
        keep_errors: {type: boolean}
        delay: {enum: [auto, always, never]}
        shot_delays: {enum: [auto, always, never]}
        anisotropy: {enum: [auto, always, never]}
        velocity: {type: array, minItems: 2, maxItems: 3, items: {type: [number, string]}}
        correlation: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
        sigma: {type: number}
        infer_noise: {type: boolean}
        hold_out: {type: number}
        seed: {type: integer}
        rhat: {type: number}
        ess: {type: integer}
        max_solves: {type: integer}
