# What Zhao & Curtis (arXiv:2507.16353) print, in our words, and how each claim is checked.
# extomo/paper/tables/claims.py measures one quantity for each key. A claim gives exactly one test:
#   value: ours equals it, or is `within` that share of it
#   below, above: a number, or a key of `verdicts`, which stands for that distance in s/km
# The limits that turn the paper's words into numbers are ours.
# `fitted` names a choice of ours that the number guided, so that agreement is no evidence.
# `rays` counts so only for `fitted_dictionary`: the selected rays use none of these numbers.
# `setting` marks an input that the scenario repeats, not a finding.

fitted_dictionary: config/rays/paper_fit.yaml

table_1: {volume: large, rays: negligible, grid: small, marginals: large, solver: medium}

claims:
  Section 3.1:
    template_cells: {claim: Cells in the template, value: 25, setting: true}
    prior_min: {claim: Lower bound of the prior, value: 0.2, unit: s/km, setting: true}
    prior_max: {claim: Upper bound of the prior, value: 4.0, unit: s/km, setting: true}
    rays: {claim: Rays in the dictionary, value: 61, setting: true}
    rays_by_panel: {claim: Rays in the panels of Figure 3, value: "13, 16, 32", setting: true}
    feasible_rays: {claim: Rays with an optimal sample, value: 51, fitted: rays}
    straight_volume:
      {claim: Volume of the straight ray's extension, value: 0.175, unit: "%", within: 0.05, fitted: rays}
    straight_one_in:
      {claim: That is almost one part in 500, value: 500, within: 0.2, fitted: rays}
    corners: {claim: Models on a grid of two values a cell, value: 33000000, within: 0.02, setting: true}
    random_draws: {claim: Random samples drawn, value: 1000000, setting: true}
    random_volume:
      {claim: Mean volume of a random sample's extension, value: 6.14e-8, unit: "%", within: 0.1, fitted: stations}
    random_volume_exact:
      {claim: The same mean, measure: by the Beta identity, value: 6.14e-8, unit: "%", within: 0.1, fitted: stations}
    orders_of_magnitude:
      {claim: Orders of magnitude between the optimal and a random sample, value: 6, within: 0.1, fitted: stations}
    own_volume:
      {claim: Summed volume of the optimal samples' extensions, value: 1.1, unit: "%", within: 0.05, fitted: rays}
    own_per_axis: {claim: That volume for each axis, value: 83.5, unit: "%", within: 0.002, fitted: rays}
    tied_rays: {claim: Rays that tie in the straight ray's sample, value: 11, fitted: rays}
    extensions: {claim: Extensions with multipathing, value: 709, fitted: rays}
    total_volume: {claim: Their summed volume, value: 3.3, unit: "%", within: 0.05, fitted: rays}
    total_one_in: {claim: That is one part in 30, value: 30, within: 0.05, fitted: rays}
    total_per_axis: {claim: That volume for each axis, value: 87.3, unit: "%", within: 0.002, fitted: rays}
    distinct_extensions:
      {claim: The extensions are distinct, measure: share that are different boxes with a volume, value: 100, unit: "%"}
    union_of_sum:
      {claim: Their summed volume is what they span, measure: their union over their sum, value: 100, unit: "%", within: 0.05}
    multipathing_gain:
      {claim: Multipathing enlarges the volume, measure: union over the sum without it, above: 1}
    prior_typical_overlap:
      {claim: Analytic and sampled priors are very similar in most cells, measure: median distance, below: negligible}
    prior_worst_overlap:
      {claim: Overlaps bring little error, measure: largest distance, below: small}
    prior_overlap_cells: {claim: Cells of Figure 5 that overlaps change most, value: "h, r"}

  Section 3.2:
    time: {claim: The single datum, value: 2.9, unit: s, setting: true}
    sigma: {claim: Its standard deviation, value: 0.1, unit: s, setting: true}
    single_solves: {claim: Solves of the Monte Carlo reference, value: 500000, within: 0.001, setting: true}
    updated_cells: {claim: Cells that the datum updates in one extension, value: 5}
    mirror_cells:
      {claim: The top cells on the ray mirror the bottom ones, measure: largest distance, below: 0.001, unit: s/km}
    one_box_check:
      {claim: Analytic and sampled posteriors agree in one extension, measure: largest distance in Figure 6a, below: negligible}
    all_boxes_check:
      {claim: They agree in all extensions, measure: largest distance in Figure 6b, below: negligible}
    aligned_cells:
      {claim: In some cells the analytic posterior matches the full space, measure: least distance, below: negligible}
    discrepant_cells: {claim: Cells of Figure 7 that are furthest off, value: "b, d, g, i, q, s, v, x"}
    biased_cells: {claim: Cells where the extensions' prior is most biased, value: "b, d, h, r, v, x"}
    replacement_helps:
      {claim: "Prior replacement improves cells b, d, v and x", measure: least fall in distance, above: 0, unit: s/km}
    replacement_harms:
      {claim: It worsens cells h and r, measure: least rise in distance, above: 0, unit: s/km}

  Section 4.1:
    six_data: {claim: Data in the toy example, value: 6, setting: true}
    six_time: {claim: Each of their times, value: 2.9, unit: s, setting: true}
    six_solves: {claim: Solves of the Monte Carlo reference, value: 1000000, within: 0.01, setting: true}
    six_marginals: {claim: Most marginals are similar to McMC, measure: median distance, below: small}
    six_means: {claim: First-order statistics are about right, measure: rms error of the means, below: small}
    strongest_correlation:
      {claim: There are correlations that the mean field misses, measure: "strongest in panel (e), on the synthetic test", above: 0.3}

  Section 4.2:
    stations: {claim: Stations, value: 8, setting: true}
    data: {claim: Travel times, value: 28, setting: true}
    cells: {claim: Cells, value: 49, setting: true}
    cell_size: {claim: Size of a cell, value: 1, unit: km, setting: true}
    anomaly_slowness: {claim: Slowness of the anomaly, value: 1, unit: s/km, setting: true}
    background_slowness: {claim: Slowness around it, value: 2, unit: s/km, setting: true}
    data_sigma: {claim: Standard deviation of the times, value: 0.1, unit: s, setting: true}
    chains: {claim: Chains on fast marching, value: 4, setting: true}
    chain_solves: {claim: Their solves, value: 1000000, within: 0.001, setting: true}
    kept_draws: {claim: Draws kept from each chain, value: 5000, setting: true}
    traced_rays: {claim: Rays traced in draws from the prior, value: 5000, setting: true}
    distinct_rays: {claim: Different rays among them, value: 5000, setting: true}
    chains_rhat:
      {claim: "The chains are a reference, provided that they converged", measure: "worst R-hat, with our proposal of one cell at a time", below: 1.01}
    anomaly_by_extensions:
      {claim: Panel (a) recovers the anomaly, measure: "change of the disc's cells from (a) on uniform ground, over their true change", above: 50, unit: "%"}
    anomaly_by_chains:
      {claim: Panel (f) recovers the anomaly, measure: "change of the disc's cells from (g) on uniform ground, over their true change", above: 50, unit: "%"}
    surroundings:
      {claim: Both are slower around the anomaly than in it, measure: lesser excess of the mean, above: 0, unit: s/km}
    station_mean:
      {claim: In (a) the station cells are slower, measure: excess over the other cells outside the anomaly, above: 0, unit: s/km}
    station_std:
      {claim: In (a) they are more certain, measure: excess of their standard deviation, below: 0, unit: s/km}
    central_cells:
      {claim: (a) and (f) are similar in the 9 central cells, measure: mean distance, below: small}
    large_discrepancies:
      {claim: Cells where (a) and (f) differ substantially, measure: cells with a large verdict, value: 4}
    outside_anomaly:
      {claim: (a) and (b) differ significantly outside the anomaly, measure: mean distance, above: small}
    remaining_error: {claim: (b) and (f) still differ significantly, measure: mean distance, above: small}
    grid_against_volume:
      {claim: The grid matters less than the extensions' volume, measure: ratio of the effects, below: 1}
    solver_rank: {claim: The forward modeller's effect is intermediate, measure: its rank among the five, value: 3}
    main_sources: {claim: The two largest sources of error, value: "marginals, volume"}

  Section 5:
    centre_covered:
      {claim: The extensions leave the centre of the prior unexplored, measure: extensions that hold its midpoint, value: 0}

  Appendix B:
    failure_rate:
      {claim: The on-ray extension is quite unlikely to fail, measure: models in the extensions whose fastest ray is another, below: 5, unit: "%"}
    failure_error:
      {claim: "Where it fails, the error is small", measure: mean error over σ, below: 1}
