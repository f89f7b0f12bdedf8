# One stage per chapter of the active profile. thesis/dvc.yaml is its twin for the full run.
stages:
  chapter:
    foreach: ${chapters}
    do:
      cmd: afluente run ${item} --profile ${profile}
      params:
        - ${profile}.${item}
        - formats
      deps:
        - data/${profile}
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
        - figures/${profile}/${item}: { cache: false, persist: true }
        - tables/${profile}/${item}: { cache: false, persist: true }
        - notebooks/executed/${profile}/${item}.ipynb: { cache: false, persist: true }
      metrics:
        - metrics/${profile}/${item}.json: { cache: false, persist: true }
