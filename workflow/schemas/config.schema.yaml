$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  The config: the settings, which a scenario may override, and then the keys that say what to run.
  The manual's reference is made from the descriptions here. A title completes "must be" in an error.
$defs:
  positive: &positive {type: number, exclusiveMinimum: 0}
  count: &count {type: integer, minimum: 1}
  many: &many {type: integer, minimum: 100}
  several: &several {type: integer, minimum: 2, maximum: 100}
  intervals: &intervals {type: integer, minimum: 1, maximum: 64}
  point: &point {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  section: &section {type: object, additionalProperties: false}
  goal: &goal
    chains: {<<: *several, description: Independent chains}
    rhat: {type: number, exclusiveMinimum: 1, description: The worst R-hat at which they may stop}
    ess: {<<: *positive, description: "The least ESS, in the bulk and the tails, at which they may stop"}
    max_solves: {<<: *many, description: "They stop here too, and say that they have not converged"}
  short_chains: &short_chains
    chains: {type: integer, minimum: 4, maximum: 10000, description: Chains of each kind}
    steps: {type: integer, minimum: 10, description: Steps of each chain}

  settings:
    description: In km, s and s/km. A ★ marks a value that the paper does not give.
    <<: *section
    properties: &setting_keys
      seed: {type: integer, minimum: 0, maximum: 4294967295, description: Seeds every draw}
      prior:
        <<: *section
        description: The uniform prior on each cell's slowness
        properties:
          min: {<<: *positive, description: Its lower bound}
          max: {<<: *positive, description: Its upper bound}
      bins: {type: integer, minimum: 2, maximum: 2000, description: Bins of every marginal density}

      dictionary: {type: string, description: "★ The template's rays: `selected`, or a ray file"}
      control_dictionary:
        {type: string, description: A ray file whose statistics are reported beside theirs}
      selection:
        <<: *section
        description: How the rays are selected
        properties:
          set: {type: integer, minimum: 0, description: ★ Which independent set of rays}
          draws: {<<: *many, maximum: 100000, description: ★ Draws from the prior to select them on}
          tolerance: {<<: *positive, description: Rays that are later than this on average get a warning}
      template:
        <<: *section
        description: The cells around one pair of stations
        properties:
          cells:
            {type: integer, minimum: 3, maximum: 9, not: {multipleOf: 2}, title: odd, description: "Along a side, an odd number"}
          station_inset:
            {type: number, minimum: 0, maximum: 2, description: ★ Cells from its edge to each station}
          tie_tolerance: {<<: *positive, description: ★ Rays within this time of the fastest are tied}
      box_weights:
        enum: [evidence, volume]
        description: ★ Mix the extensions by volume × `evidence`, or by `volume` alone

      single_datum:
        <<: *section
        description: The toy problem of Figures 5 to 7
        properties:
          time: {<<: *positive, description: The datum of both toy problems}
          sigma: {<<: *positive, description: Its standard deviation}
          solves: {<<: *many, description: Solves of one Monte Carlo run}
          repeats: {<<: *count, maximum: 1000, description: How many such runs are averaged}
      six_data:
        <<: *section
        description: The toy problem of Figures 9 and 10
        properties:
          offsets:
            type: array
            minItems: 1
            uniqueItems: true
            items: {type: number, minimum: -2.5, maximum: 2.5}
            description: ★ One pair runs down and one across, so many cells from the middle
          solves: {<<: *many, description: Solves of its Monte Carlo run}
      checks:
        <<: *section
        description: Checks of the extensions
        properties:
          draws: {<<: *many, description: "Draws for their volumes, and inside them"}

      synthetic:
        <<: *section
        description: The synthetic test
        properties:
          stations:
            type: [integer, array, string]
            minimum: 2
            maximum: 200
            items: *point
            description: A count on the ring, a list of `[x, y]`, or a table with the columns x and y
          ring_radius: {<<: *positive, description: ★ The ring's radius}
          ring_angle: {type: number, description: "★ Its first station's angle from x, in degrees"}
          model: {type: string, description: "The truth: `disc`, `discs`, `checkerboard`, `layers` or a file"}
          anomaly_centre: {<<: *point, description: "The disc's centre, or a corner of the checkerboard"}
          anomaly_radius: {<<: *positive, description: ★ The disc's radius}
          anomaly_slowness: {<<: *positive, description: "In the disc, or in every other square"}
          background_slowness: {<<: *positive, description: Everywhere else}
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
            description: For `discs`, each `[x, y, radius, slowness]`. They may not overlap
          checker_size: {<<: *positive, description: The side of a square of the `checkerboard`}
          layer_slowness:
            type: array
            minItems: 1
            maxItems: 500
            items: *positive
            description: For `layers` of equal thickness, from the top down
          noise: {type: number, minimum: 0, description: ★ Standard deviation of the noise that is added}
          width: {<<: *positive, description: "The side of the square grid, which is centred on the origin"}
          cells:
            type: integer
            minimum: 2
            maximum: 200
            description: Cells along a side. `grid_7x7` keeps its name at any size
          sigma: {<<: *positive, description: The noise that the likelihood assumes. It adds none}

      rays:
        <<: *section
        description: The traced rays of panels (c) to (e)
        properties:
          count: {<<: *count, description: Rays for each pair. `rays_5000` keeps its name at any count}
          tracer: {enum: [fmm, graph], description: "★ Fast marching (`fmm`), or shortest paths (`graph`)"}
      learned_rays:
        <<: *section
        description: Our cure, panel (m)
        properties:
          solves: {<<: *count, maximum: 2000, description: "Solves, each of all pairs"}
          tracer: {enum: [fmm, graph], description: "As for `rays`"}
      fmm:
        <<: *section
        description: Fast marching
        properties:
          intervals: {<<: *intervals, description: ★ Mesh intervals along a cell's edge}
          field:
            enum: [cells, spline]
            description: ★ It reads a model as `cells`, or as the nodes of a cubic B-`spline` of velocity
      graph:
        <<: *section
        description: Shortest paths
        properties:
          intervals: {<<: *intervals, description: Intervals along a cell's edge}

      weighting:
        <<: *section
        description: Monte Carlo for panels (b) to (d)
        properties:
          draws: {<<: *many, description: "Draws from the prior, with the mirror images of each"}
          on_template: {<<: *count, description: "Panels (b) and (c) differ little, and take this many times the draws"}
          batches: {<<: *several, description: "Independent batches of them, which give the noise"}
      mcmc:
        <<: *section
        description: The Metropolis chains of panel (f)
        properties:
          chains: {<<: *several, description: "Chains, with one job each"}
          steps: {<<: *count, description: Steps of each}
          burn_in: {type: integer, minimum: 0, description: Steps that are dropped}
          thin: {<<: *count, description: Steps for each draw that is kept}
          step: {<<: *positive, description: ★ The size of a proposed change to one cell}
      exact:
        <<: *section
        description: The chains of panels (e), (g) and (m)
        properties:
          <<: *goal
          max_solves:
            type: [integer, string]
            minimum: 100
            pattern: ^auto$
            title: a whole number or auto
            description: They stop here too. `auto` is 50,000, and more for (g) on a finer grid
      fmm_converged: {<<: *section, description: The chains of panel (h), properties: *goal}
      ring: {<<: *section, description: The ring test's exact posterior, properties: *goal}
      variational:
        <<: *section
        description: The methods that are set against it
        properties:
          solves: {<<: *many, description: The largest budget of each}
          repeats: {<<: *count, maximum: 100, description: Seeds for each}
      datum_chains: {<<: *section, description: The chains for each datum, properties: *short_chains}
      informed_proposal: {<<: *section, description: The joint short chains, properties: *short_chains}
      gaussian_mixture:
        <<: *section
        description: The mixtures, whether boosted or fitted
        properties:
          components:
            type: array
            minItems: 1
            items: {type: integer, minimum: 1, maximum: 400}
            description: The numbers of Gaussians to try for a datum
          moves: {type: integer, minimum: 20, description: Moves of each chain on their product}
      boosting:
        <<: *section
        description: Boosting of those mixtures
        properties:
          steps: {type: integer, minimum: 10, description: Steps of optimisation for each Gaussian}
      validation:
        <<: *section
        description: The target `validate`
        properties:
          solves: {type: integer, minimum: 1000, description: Solves on each small problem}
          replicates: {<<: *count, description: Surveys in the calibration}

      verdicts:
        <<: *section
        description: The scale of effects, as shares of the prior's standard deviation
        properties:
          negligible: {<<: *positive, description: ★ Where negligible ends}
          small: {<<: *positive, description: ★ Where small ends}
          medium: {<<: *positive, description: ★ Where medium ends}
          noise_margin: {<<: *positive, description: ★ An effect within so many times its noise is unresolved}
      plots:
        <<: *section
        description: Figures
        properties:
          dpi: {type: integer, minimum: 20, maximum: 1200, description: The resolution of PNG files}
          mean_colormap: {type: string, description: Matplotlib's colour map for means}
          std_colormap: {type: string, description: That for standard deviations}

type: object
additionalProperties: false
properties:
  <<: *setting_keys
  scenario:
    type: [string, number, array]
    minItems: 1
    description: The scenarios and sweeps that targets apply to, as a name, a list or `a,b`
  scenarios:
    description: Named overrides of the settings, each with an optional `base`
    type: object
    additionalProperties: {type: [object, "null"]}
  sweeps:
    description: Named sets of scenarios, by `key` and `values` or by `vary`, with `seeds`, `base` and `posteriors`
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      title: key and values, or vary, or seeds
      anyOf: [{required: [key]}, {required: [vary]}, {required: [seeds]}]
      dependentRequired: {key: [values], values: [key]}
      properties:
        key: {type: string}
        values: {type: array, minItems: 1}
        vary: {type: object, minProperties: 1, title: one or more keys,
               additionalProperties: {type: array, minItems: 1}}
        seeds: {type: array, minItems: 1, items: {type: integer}}
        base: {type: string}
        posteriors: {type: array, minItems: 1, items: {type: string}}
  compare: &names
    type: [string, array]
    minItems: 1
    description: The scenarios that the target `compare` sets side by side
  compare_posteriors: {<<: *names, description: "Its posteriors. `default` is panels (a) to (h)"}
  sensitivity: {<<: *names, description: "The scenarios of that target, with the baseline first"}
  against_prior: {<<: *names, description: "The scenarios of that target, with the baseline first"}
  ray_sets: {<<: *names, description: The scenarios of that target}
  stations: {<<: *names, description: The scenarios of that target}
  against:
    type: [string, array]
    items: {type: string}
    description: Posteriors or result files, whose distance from an ablation its target measures
  remedies: {<<: *names, description: The scenarios of that target}
  member_jobs:
    description: How many jobs share each survey's members. By default, only a large survey has any.
    type: [integer, "null"]
    minimum: 0
  surveys:
    description: Surveys to invert. The keys are the flags of `extomo invert`.
    type: object
    additionalProperties: {type: object}
