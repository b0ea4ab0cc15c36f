# What Zhao & Curtis (arXiv:2507.16353) print, in our words, and how each claim is checked.
# extomo/paper/tables/claims.py measures one quantity for each key. A claim gives exactly one test:
#   value: ours equals it, or is `within` that share of it
#   below, above: a number, or a key of `verdicts`, which stands for that distance in s/km
# The limits that turn the paper's words into numbers are ours.
# `fitted` names a choice of ours that the number guided, so that agreement is no evidence.
# `rays` counts so only for `fitted_dictionary`: the selected rays use none of these numbers.

fitted_dictionary: config/rays/paper_fit.yaml

table_1: {volume: large, rays: negligible, grid: small, marginals: large, solver: medium}

claims:
  Section 3.1:
    feasible_rays: {claim: Rays with an optimal sample, value: 51, fitted: rays}
    straight_volume:
      {claim: Volume of the straight ray's extension, value: 0.175, unit: "%", within: 0.05, fitted: rays}
    straight_one_in:
      {claim: That is almost one part in 500, value: 500, within: 0.2, fitted: rays}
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
    six_marginals: {claim: Most marginals are similar to McMC, measure: median distance, below: small}
    six_means: {claim: First-order statistics are about right, measure: rms error of the means, below: small}
    strongest_correlation:
      {claim: There are correlations that the mean field misses, measure: "strongest in panel (e), on the synthetic test", above: 0.3}

  Section 4.2:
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
