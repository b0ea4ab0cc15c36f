# Snakemake reads this by itself. With it, the command that was killed also resumes.
rerun-incomplete: true
scheduler: greedy
