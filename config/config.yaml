# The paper's settings, and our choices where it is silent. workflow/schemas/ explains each key.
# Lengths are in km, times in s, slowness in s/km.
seed: 1
prior: {min: 0.2, max: 4.0}
bins: 76

dictionary: selected
selection: {set: 0, draws: 5000, tolerance: 0.05}
control_dictionary: config/rays/regular.yaml
template: {cells: 5, station_inset: 0.5, tie_tolerance: 3.0e-4}
box_weights: evidence

single_datum: {time: 2.9, sigma: 0.1, solves: 500000, repeats: 8}
six_data: {offsets: [-1, 0, 1], solves: 1000000}
checks: {draws: 1000000}

synthetic:
  stations: 8
  ring_radius: 3.0
  ring_angle: 0
  model: disc
  anomaly_centre: [0, 0]
  anomaly_radius: 1.5
  anomaly_slowness: 1.0
  background_slowness: 2.0
  discs: [[-1.1, 0.8, 1.1, 1.0], [1.2, -0.8, 1.0, 3.0]]
  checker_size: 2.0
  layer_slowness: [2.5, 2.0, 1.5]
  noise: 0
  width: 7.0
  cells: 7
  sigma: 0.1

rays: {count: 5000, tracer: fmm}
learned_rays: {solves: 51, tracer: graph}
fmm: {intervals: 4, field: cells}
graph: {intervals: 8}

weighting: {draws: 2000000, on_template: 5, batches: 4}
mcmc: {chains: 4, steps: 250000, burn_in: 100000, thin: 30, step: 0.5}
exact: {chains: 4, rhat: 1.01, ess: 400, max_solves: auto}
fmm_converged: {chains: 4, rhat: 1.01, ess: 400, max_solves: 400000}
datum_chains: {chains: 500, steps: 300}
informed_proposal: {chains: 64, steps: 1000}
gaussian_mixture: {components: [1, 6, 36], moves: 1600}
boosting: {steps: 300}
ring: {chains: 4, rhat: 1.01, ess: 400, max_solves: 150000}
variational: {solves: 70000, repeats: 3}
validation: {solves: 50000, replicates: 200}

verdicts: {negligible: 0.05, small: 0.15, medium: 0.30, noise_margin: 2}
plots: {dpi: 200, mean_colormap: viridis, std_colormap: magma}
