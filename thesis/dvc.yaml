# The full run on the Brazilian data, which the source registry pins by hash. See ../dvc.yaml.
stages:
  chapter:
    foreach: [decomposition, ensembles, clustering, bma, seasonal, prices, fuzzy, synthesis]
    do:
      wdir: ..
      cmd: afluente run ${item} --profile thesis
      params:
        - thesis.${item}
        - formats
      deps:
        - data/sample
        - data/published/${item}
        - notebooks/${item}.ipynb
        - src/afluente/studies/${item}
        - src/afluente/studies/__init__.py
        - src/afluente/studies/__init__.pyi
        - src/afluente/studies/audits.py
        - src/afluente/studies/chapter.py
        - src/afluente/studies/failures.py
        - src/afluente/studies/params.py
        - src/afluente/studies/scored.py
        - src/afluente/__init__.py
        - src/afluente/__init__.pyi
        - src/afluente/compat
        - src/afluente/pipeline
        - src/afluente/report
        - src/afluente/forecasting
        - src/afluente/blend
        - src/afluente/combine
        - src/afluente/models
        - src/afluente/evaluation
        - src/afluente/execution
        - src/afluente/data
      # `persist` stops DVC from deleting results before a run that might fail.
      outs:
        - figures/thesis/${item}: { cache: false, persist: true }
        - tables/thesis/${item}: { cache: false, persist: true }
        - notebooks/executed/thesis/${item}.ipynb: { cache: false, persist: true }
      metrics:
        - metrics/thesis/${item}.json: { cache: false, persist: true }
