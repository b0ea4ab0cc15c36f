# What `snakemake` makes when no target is named: a scenario, a sweep, or a list of them.
scenario: paper

# A scenario overrides config.yaml, or the scenario named by its `base`.
scenarios:
  paper: {}
  wide_anomaly: {synthetic: {anomaly_radius: 2.0}}
  # Rays fitted to six statistics that the paper prints. They are late, and the results say so.
  paper_fit: {dictionary: config/rays/paper_fit.yaml}
  regular: {dictionary: config/rays/regular.yaml}
  # Fast marching as the paper's authors' code reads a model.
  spline: {fmm: {field: spline}, fmm_converged: {rhat: 1.03, ess: 200}}
  checkerboard: {base: sensitivity_base, synthetic: {model: checkerboard}}
  two_discs: {base: sensitivity_base, synthetic: {model: discs}}
  # For the target `stations`. The second truth is one that the cells can draw exactly.
  brief: {exact: {rhat: 1.05, ess: 100}}
  whole_cells:
    base: brief
    synthetic: {model: checkerboard, checker_size: 3.0, anomaly_centre: [-1.5, -1.5]}

  # The whole workflow, small. Its chains are too short to converge, and say so.
  quick:
    selection: {draws: 500}
    single_datum: {solves: 40000, repeats: 1}
    six_data: {solves: 40000}
    checks: {draws: 20000}
    rays: {count: 200}
    learned_rays: {solves: 8}
    weighting: {draws: 20000}
    mcmc: {chains: 2, steps: 2000, burn_in: 800, thin: 10}
    exact: {chains: 2, max_solves: 2000}
    fmm_converged: {chains: 2, max_solves: 4000}
    ring: {chains: 2, max_solves: 2000}
    variational: {solves: 500, repeats: 1}
    datum_chains: {chains: 40, steps: 12}
    boosting: {steps: 40}
    informed_proposal: {chains: 16, steps: 30}
    gaussian_mixture: {components: [1, 3], moves: 60}
    validation: {replicates: 40}
    plots: {dpi: 72}

  # The paper's test with shorter chains, for those variants of `sensitivity` that rerun them.
  sensitivity_base:
    weighting: {draws: 1000000}
    exact: {rhat: 1.05, ess: 200}
    fmm_converged: {rhat: 1.05, ess: 150, max_solves: 80000}
    mcmc: {steps: 62500, burn_in: 25000, thin: 30}

# A sweep makes one scenario for each value, such as noise_0.05, and a table of its effects.
sweeps:
  # This changes only the σ that the likelihood assumes. The next adds noise to the times.
  noise: {key: synthetic.sigma, values: [0.05, 0.2]}
  added_noise: {base: sensitivity_base, key: synthetic.noise, values: [0.05, 0.1], seeds: [1, 2, 3]}
  ray_set:
    key: selection.set
    values: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19]
  vary_rays: {base: sensitivity_base, key: dictionary, values: [config/rays/regular.yaml]}
  vary_inset: {key: template.station_inset, values: [0.25]}
  vary_ties: {key: template.tie_tolerance, values: [0.01]}
  vary_weights: {key: box_weights, values: [volume]}
  vary_toy: {key: six_data.offsets, values: [[-2, 0, 2]]}
  vary_anomaly: {base: sensitivity_base, key: synthetic.anomaly_radius, values: [2.0, 2.5]}
  vary_ring: {base: sensitivity_base, key: synthetic.ring_radius, values: [2.6, 3.3]}
  vary_angle: {base: sensitivity_base, key: synthetic.ring_angle, values: [22.5]}
  vary_noise: {base: sensitivity_base, key: synthetic.noise, values: [0.1]}
  vary_tracer: {base: sensitivity_base, key: rays.tracer, values: [graph]}
  vary_mesh: {base: sensitivity_base, key: fmm.intervals, values: [8]}
  vary_step: {key: mcmc.step, values: [0.2]}
  vary_sigma: {base: sensitivity_base, key: synthetic.sigma, values: [0.05, 0.2]}
  vary_contrast: {key: synthetic.anomaly_slowness, values: [3.0]}
  stations_disc:
    base: brief
    vary: &stations {synthetic.stations: [4, 8, 16, 32], template.cells: [3, 5, 7]}
  stations_squares: {base: whole_cells, vary: *stations}
  vary_seed: {base: sensitivity_base, key: seed, values: [2]}

# An ablation's target gives its distance from these posteriors or files, and from all that are made.
against: []

# `snakemake compare` sets these posteriors of these scenarios or sweeps side by side.
compare: [paper, wide_anomaly]
compare_posteriors: default  # those of the default target; or name some

# `snakemake sensitivity` measures Table 1 and the claims in each of these. The first is the baseline.
sensitivity:
  [paper, ray_set_1, ray_set_2, vary_inset, vary_ties, vary_weights, vary_toy, vary_anomaly,
   vary_ring, vary_angle, vary_noise, vary_tracer, vary_mesh, spline, vary_step, paper_fit, regular,
   vary_sigma_0.2, vary_seed, sensitivity_base]

# `snakemake against_prior` sets each panel's error beside the bare prior's, in each of these.
against_prior:
  [paper, ray_set_1, vary_inset, vary_weights, vary_anomaly, vary_ring, vary_angle, vary_noise,
   vary_tracer, paper_fit, regular, vary_sigma_0.2, vary_contrast, checkerboard, two_discs]

# `snakemake ray_sets` gives ranges over the selected rays of these, and sets the others beside them.
ray_sets: [ray_set, paper_fit, regular]

# `snakemake stations` counts the cells whose interval holds the truth, in each of these.
stations: [stations_disc, stations_squares]

# `snakemake remedies` tries the paper's two cures and ours on each of these.
remedies: [paper, checkerboard, two_discs]

# Your own picks, inverted into results/surveys/NAME/. The keys are the flags of `extomo invert`:
#   surveys: {example: {picks: examples/crosshole.csv, hold_out: 0.1}}
surveys: {}
# How many jobs share each survey's members. With null, only a large survey's are spread.
member_jobs: null
