ARTICLE = "results/{scenario}/article.pdf"
SCENARIO_FILES.append(ARTICLE)


rule article:
    """The replication article of each selected scenario."""
    input:
        selected(ARTICLE),


rule write_article:
    """Set the figures and the tables' numbers in the article's text."""
    input:
        lambda wildcards: selected(
            *FIGURE_FILES, *TABLE_FILES, *map(str, CONTROL_TABLE), scenarios=[wildcards.scenario]
        )(wildcards),
    output:
        ARTICLE,
    log:
        "results/{scenario}/logs/write_article.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=lambda wildcards: settings_of(wildcards.scenario),
        is_papers_test=lambda wildcards: is_papers_test(settings_of(wildcards.scenario)),
        captions=FIGURE_CAPTIONS,
        texts=lambda _: [path.read_text("utf-8") for path in sorted(CAPTIONS.glob("article/*.*"))],
    script:
        "../../scripts/write_article.py"
