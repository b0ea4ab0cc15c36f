# What `snakemake` makes when no target is named: a scenario, a sweep, or a list of them.
scenario: paper

# A scenario overrides config.yaml, or the scenario named by its `base`.
scenarios:
  paper: {}
  wide_anomaly: {synthetic: {anomaly_radius: 2.0}}

  # The whole workflow, small. Its chains are too short to converge, and say so.
  quick:
    single_datum: {solves: 40000}
    six_data: {solves: 40000}
    checks: {draws: 20000}
    rays: {count: 200}
    weighting: {draws: 20000}
    mcmc: {chains: 2, steps: 2000, burn_in: 800, thin: 10}
    exact: {chains: 2, max_solves: 2000}
    fmm_converged: {chains: 2, max_solves: 4000}
    validation: {solves: 4000, replicates: 40}
    plots: {dpi: 72}

  # What `sensitivity` varies: the paper's test, with shorter chains.
  sensitivity_base:
    weighting: {draws: 1000000}
    exact: {rhat: 1.03, ess: 300}
    mcmc: {steps: 62500, burn_in: 25000, thin: 30}

# A sweep makes one scenario for each value: noise_0.05 and noise_0.2.
sweeps:
  noise: {key: synthetic.sigma, values: [0.05, 0.2]}
  vary_rays: {base: sensitivity_base, key: dictionary, values: [config/rays/regular.yaml]}
  vary_anomaly: {base: sensitivity_base, key: synthetic.anomaly_radius, values: [2.0, 2.5]}
  vary_ring: {base: sensitivity_base, key: synthetic.ring_radius, values: [2.6, 3.3]}
  vary_tracer: {base: sensitivity_base, key: rays.tracer, values: [graph]}
  vary_mesh: {base: sensitivity_base, key: fmm.intervals, values: [8]}
  vary_sigma: {base: sensitivity_base, key: synthetic.sigma, values: [0.05, 0.2]}
  vary_seed: {base: sensitivity_base, key: seed, values: [2]}

# `snakemake compare` sets these posteriors of these scenarios or sweeps side by side.
compare: [paper, wide_anomaly]
compare_posteriors: default  # those of the default target; or name some

# `snakemake sensitivity` measures Table 1 in each of these. The first is the baseline.
sensitivity:
  [sensitivity_base, vary_rays, vary_anomaly, vary_ring, vary_tracer, vary_mesh, vary_sigma, vary_seed]

# Your own picks, inverted into results/surveys/NAME/. The keys are the flags of `extomo invert`:
#   surveys: {example: {picks: examples/crosshole.csv, hold_out: 0.1}}
surveys: {}
