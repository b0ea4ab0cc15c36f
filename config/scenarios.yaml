# What `snakemake` makes when no target is named: a scenario, a sweep, or a list of them.
scenario: paper

# A scenario overrides config.yaml, or the scenario named by its `base`.
scenarios:
  paper: {}
  wide_anomaly: {synthetic: {anomaly_radius: 2.0}}

  # The whole workflow in about a minute. Its chains are too short to converge, and say so.
  quick:
    single_datum: {solves: 40000}
    six_data: {solves: 40000}
    checks: {draws: 20000}
    rays: {count: 200}
    weighting: {draws: 20000}
    mcmc: {chains: 2, steps: 2000, burn_in: 800, thin: 10}
    exact: {chains: 2, max_solves: 2000}
    fmm_converged: {chains: 2, max_solves: 4000}
    plots: {dpi: 72}

# A sweep makes one scenario for each value: noise_0.05 and noise_0.2.
sweeps:
  noise: {key: synthetic.sigma, values: [0.05, 0.2]}

# Your own picks, inverted into results/surveys/NAME/. The keys are the flags of `extomo invert`:
#   surveys: {example: {picks: examples/crosshole.csv, hold_out: 0.1}}
surveys: {}
