# Snakemake reads this by itself. With it, the command that was killed also resumes.
rerun-incomplete: true
scheduler: greedy

# Snakemake reads --config and --configfile before the Snakefile, and names no line of a mistake.
# This profile is all that it reads earlier still, so their check starts here.
__use_yte__: true
__definitions__:
  - |
    from contextlib import suppress
    with suppress(ImportError):
        from extomo.suite.command_line import check_config_arguments
        check_config_arguments()
