from extomo.suite.job import job
from extomo.suite.rule_graph import draw_rule_graph

with job(snakemake):
    draw_rule_graph(snakemake.params.needs, snakemake.params.posteriors, snakemake.output[0])
