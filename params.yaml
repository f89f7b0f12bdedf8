# Settings of the whole pipeline. Every key and value is checked before a stage starts.
# docs/profiles.md shows how to add a profile for your own data.

version: 1 # of this file's layout
profile: sample # the block that `dvc repro` runs. `thesis` has a pipeline of its own
chapters: [decomposition, ensembles, clustering, bma, seasonal, prices, fuzzy, synthesis] # each needs a block in that profile
formats: [png, csv] # add pdf and tex for a manuscript
workers: -1 # processes; -1 is one per core. Results do not depend on it
scheduler: null # or a Dask scheduler, tcp://HOST:8786, whose workers then run the fits: docs/cluster.md

# Embedded data that is real but not the theses' own. Runs offline, with small searches.
sample:
  decomposition: # the thesis block below explains these
    data:
      label: Leaf River basin rain, Mississippi
      files: [basins/Leaf.csv]
      target: rain
    start: "1970-01-01"
    space: { layers: [1], units: [16], learning_rate: [0.03, 0.01], batch_size: [128], epochs: [15, 30] }
    published: { trials: 2, seeds: 2 }
    leak_free: { trials: 2, seeds: 2 }

  ensembles:
    data:
      label: Three wells in the Var aquifer, France
      files: ["wells/*.csv"] # inside data/sample/
    measures: level # above a datum; or depth, below the ground
    seed: 0
    published: # the thesis block below explains these
      generations: 2
      lstm_epochs: 30
      lstm_batch: 1
    leak_free:
      years: 2
      generations: 2
      lstm_epochs: 30
      lstm_batch: 1

  clustering:
    data:
      label: Delaware at Trenton and three gauges upstream (USGS)
      files: [delaware.csv]
    outlet: { name: Trenton, variable: Trenton }
    upstream:
      - { name: Montague, variable: Montague }
      - { name: Port Jervis, variable: Port Jervis }
      - { name: Flat Brook, variable: Flat Brook }
    first_year: 2000
    last_fit_year: 2009
    last_year: 2015
    peak_classes: [1000, 2000]
    restarts: 20
    seed: 0
    published:
      grid_C: [0.01, 0.1, 0.5, 5]
      grid_gamma: [0.001, 0.05, 0.33, 5]
      grid_rows: 150
    leak_free:
      C: [0.5, 2]
      gamma: [0.05, 0.33]
      search_rows: 300

  bma:
    data:
      label: Leaf River (USA), and Baskatong and Au Saumon (Canada), whose snow no member models
      files: ["basins/*.csv"]
      target: flow
    test_days: 365
    epochs: 10
    generations: 8
    other_razors: [3]
    sampling: { every: 183, sites: 1, weeks: 1, draws: 500, short_windows: [15] }

  seasonal: # docs/studies/seasonal.md explains each setting
    data:
      label: ONS inflows, ORAS5 indices
      files: ["inflows/*.csv"]
    regions: plants.csv # site, region
    indices: [climate/oras5.csv]
    main_indices: [NINO34, TNA, ATL3, IOD]
    train: [1992, 2015]
    test: [2016, 2019]
    seed: 0
    svm: { gammas: [0.001, 0.01], coef0s: [-1, 0] }
    left_out:
      blocks: 3 # runs of eight years, in place of single years

  prices:
    data:
      label: Henry Hub natural gas futures, with oil as the outside input
      files: [gas/curve.csv]
    expiries: gas/expiries.csv # each contract's last trading day, and its delivery as YYYYMM
    unit: US$/MMBtu
    tests: [["2021-03-01", "2022-02-24"]]
    inputs:
      crude: { files: [gas/oil.csv], variable: crude, delay_days: 0 }
      heating oil: { files: [gas/oil.csv], variable: heating oil, delay_days: 0 }
    cost: 0.003
    training: { layers: [1, 2], units: [8, 16], lags: [3, 7], learning_rate: 0.02, batch_size: 256, epochs: 12, patience: 4, folds: 2 }
    effort: { published: 2, sensitivity: 8, leak_free: 2, seeds: 2 }

  fuzzy:
    data:
      label: Leaf River (USA), and Baskatong and Au Saumon (Canada), whose snow SMAP cannot model
      files: ["basins/*.csv"]
      target: flow
    cases:
      - { sites: [Leaf, Au_Saumon], days: 1826, windows: 4 }
      - { sites: [Leaf], end: "1981-12-31", days: 854, windows: 4 } # a dry spell
      - { sites: [Baskatong], days: 1826, windows: 4 }
    grid_every: 40
    lstm_epochs: 10
    generations: 10
    leak_free: { test_years: 1, validation_days: 365, trials: 2, epochs: 10, repeats: 1 }

  synthesis: # the thesis block below explains these
    plants: [Leaf]
    basin_test_years: 1
    pool: 2
    sites: 1
    wells: 2
    rows: 400
    epochs: 5
    generations: 4
    draws: 500

# Brazilian data from the source registry. Its results are committed.
thesis:
  decomposition:
    data:
      label: ANA gauges 01944009, in place of Maringá, and Colônia Vitória (02551008) from 1998
      files: ["registry:long-rain-gauges/*", "registry:parana-rain-gauges/*"]
      partly: true # one of the thesis's two gauges, for half of its period
    stations: ["01944009", "02551008"] # modelled; the other gauges are screened, or help to fill
    locations: # latitude and longitude (ANA). Gauges listed here are each other's neighbours
      "02551008": [-25.5325, -51.4414]
      "02549017": [-25.5192, -49.1467]
      "02549061": [-25.855, -49.5258]
      "02549093": [-25.5992, -49.51]
      "02550000": [-25.2372, -50.9608]
      "02649004": [-26.8297, -49.2719]
      "02649013": [-26.4239, -49.2925]
      "02649058": [-26.6975, -49.8281]
      "02651001": [-26.8733, -51.7964]
    borders: registry:map-natural-earth/*states*
    # Days that break these rules are removed. The thesis adds wet_alone and tenfold, which take
    # local storms for errors when the neighbours are as far off as these.
    remove: [negative, dry_alone, unlikely_dry, unlikely_wet]
    step: 10D # plain blocks counted from `start`; or dekad
    start: "1975-01-01"
    end: "2019-12-31"
    test_from: "2011-01-02" # left out, the last fifth is the test period
    period: 7 # blocks in an STL cycle, as the thesis in effect ran it; it meant 37
    seasonal: 37 # cycles in STL's seasonal smoother
    stacker: rnn
    seed: 37
    space:
      layers: [1, 2] # thesis: also 3
      units: [25, 50] # thesis: also 100
      learning_rate: [0.1, 0.01, 0.001]
      batch_size: [64, 128, 256]
      epochs: [25, 50] # thesis: 50, 100, 200
    published: { trials: 10, seeds: 3 } # thesis: 50 trials, one seed
    leak_free: { trials: 6, seeds: 3 }
    weather:
      observed:
        label: MERGE rain in eight ONS sub-basins, with GEFS and CFS in place of ECMWF and CPTEC
        files: [registry:merge-gefs-cfs-rainfall/merge.csv]
      forecasts: # CSV files with the columns issued, time, site, value
        GEFS: [registry:merge-gefs-cfs-rainfall/gefs.csv]
        CFS: ["registry:merge-gefs-cfs-rainfall/*cfs-model.csv"]
      effort: { trials: 2, seeds: 1 }

  ensembles:
    data:
      label: 21 RIMAS wells in the Araripe basin (SGB/CPRM)
      files: ["registry:rimas/*"]
      substitute: false # these are the thesis's own files
    measures: depth
    locations: published:ensembles/wells.csv # well, latitude, longitude; rimas_id renames
    borders: registry:map-natural-earth/*states*
    seed: 0
    published: # all as in the thesis, apart from `repeats`
      population: 10 # of the genetic search
      generations: 50
      exact_arima: true # false ranks orders by sums of squares
      rprop_steps: 1000000 # most steps for one Rprop network
      lstm_epochs: 400
      lstm_batch: 1 # rows per Adam step
      lstm_rate: 0.001
      repeats: 5 # seeds; each runs every search again
    leak_free: # the same effort, spent on each test year and on one before them
      years: 3 # test years; a forecast starts from every month of them
      population: 10
      generations: 50
      exact_arima: true
      rprop_steps: 1000000
      lstm_epochs: 400
      lstm_batch: 1
      lstm_rate: 0.001
      repeats: 5

  clustering:
    data:
      label: Iguaçu (Simepar, IAT), São Mateus for São Bento, no backwater correction
      files: ["registry:iguacu-uniao-da-vitoria/*", "registry:iguacu-upstream/*"]
      partly: true # the thesis's outlet, with one other gauge upstream
    same_river: true # as the thesis's, so its numbers are set beside ours
    outlet: { name: União da Vitória, site: UVA_vazoes, variable: vazao, code: 65310000 }
    upstream:
      - { name: Fluviópolis, site: "65220000", variable: flow, code: 65220000 }
      - { name: São Mateus do Sul, site: "65060000", variable: flow, code: 65060000 }
      - { name: Rio Negro, site: "65100000", variable: flow, code: 65100000 }
    locations: published:clustering/stations.csv # station_code, latitude, longitude
    borders: registry:map-natural-earth/*states*
    first_year: 1964
    last_fit_year: 2004
    last_year: 2015
    multiplier: 1.48 # an event peaks above this many standard deviations, as in the thesis
    peak_classes: [1000, 1387] # for counting peaks; the second is bankfull flow
    groups: 3 # as in the thesis
    fuzziness: 1.25 # as in the thesis
    restarts: 100 # of c-means, as in the thesis
    seed: 0
    published:
      C: 0.5 # the thesis's choice from its grid
      gamma: 0.33
      grid_C: [0.01, 0.05, 0.1, 0.5, 1, 2, 5, 10] # as in the thesis
      grid_gamma: [0.001, 0.01, 0.05, 0.1, 0.33, 0.5, 1, 5]
      grid_rows: null # most training rows in the grid; null is all, as in the thesis
      samples: # first and last month of training; the last three wrap round
        - ["1964-01", "1984-12"]
        - ["1969-01", "1989-12"]
        - ["1974-01", "1994-12"]
        - ["1979-01", "1999-12"]
        - ["1985-05", "2004-12"] # the thesis tests the two floods of early 1985
        - ["1989-01", "1968-12"]
        - ["1994-01", "1973-12"]
        - ["1999-01", "1978-12"]
    leak_free: # every repaired SVR searches this part of the thesis's grid
      C: [0.5, 2, 10]
      gamma: [0.01, 0.05, 0.33, 1]
      folds: 3 # consecutive blocks of whole events
      search_rows: 1500 # most rows in a search; the winner is fitted on all
      draws: 4000 # of the bootstrap over floods

  bma:
    data:
      label: Incremental flows of 111 ONS sub-basins, forecast by our own members
      files: ["registry:ons-smap-subbasins/*"]
    subbasins: true # false reads any files that hold a flow, `rain` and `pet`
    borders: registry:map-natural-earth/*states*
    plant: Água Vermelha # of Figure 7, rebuilt from the sub-basins above it
    showcase: AVERMELHA # the site whose posterior is drawn, and Figure 7 without a `plant`
    end: "2020-09-29" # the last origin, which is the eve of the last issue
    test_days: 427 # so the first issue is Thursday 1 August 2019
    window: 120 # days of outcomes behind each weekly fit
    razor: 20 # C under `published`; the thesis does not give it
    other_razors: [3, 1.5] # each is another reading
    seeds: 5 # of the members
    epochs: 30 # of the network member
    generations: 15 # of the runoff models' calibration
    seed: 0
    sampling:
      every: 30 # days between PyMC's fits, at every site
      draws: 500 # in each of two chains
      short_windows: [15, 30] # tried beside `window`, on a few `sites` and `weeks`
      sites: 16
      weeks: 5
    ensemble:
      label: NOAA's HEFS ensemble at Folsom Lake, California, as processed by Yanan Chen
      files: ["registry:hefs-folsom/*"]
    weather:
      flow:
        label: Furnas's total flow, with one sub-basin's MERGE, GEFS and CFS rain as a proxy
        files: [registry:ons-plants-daily/FURNAS_dia.csv]
        target: natural_flow
      rain: { label: MERGE, files: [registry:merge-gefs-cfs-rainfall/merge.csv] }
      basin: PSATFUR
      pet_from: FURNAS
      forecasts:
        GEFS: [registry:merge-gefs-cfs-rainfall/gefs.csv]
        CFS: [registry:merge-gefs-cfs-rainfall/ts-PSATFUR-cfs-model.csv]
    simulations:
      data:
        label: Simulations with observed rain, not forecasts, of eight Iguaçu basins (SISPSHI)
        files: ["registry:iguacu-multimodel/*"]
        target: Q_obs
      members: [MGB, SAC, GR4, HYMOD, SMAP, IPH2]
      start: "2018-01-01"

  seasonal: # docs/studies/seasonal.md explains each setting
    data:
      label: GPCP 2.5° rain
      files: ["registry:climate-gpcp-brazil/*"] # thesis: CPC, such as ["cpc/precip.*.nc"]
    hindcast: null # thesis: SEAS5, such as {files: ["seas5/*.nc"]}
    unit: mm/day # the GPCP file mislabels it; right for CPC too
    indices: ["registry:climate-indices-psl/*", "registry:climate-indices-unifei/*"]
    main_indices: [NINO34, TNA, TSA, DMI] # for the smallest ridge baseline
    borders: registry:map-natural-earth/*states*
    train: [1993, 2016] # as in the thesis
    test: [2017, 2020] # as in the thesis
    map_leads: [1, 3, 7]
    seed: 0
    svm: # the thesis gives no grid
      gammas: [0.001, 0.01, 0.1]
      coef0s: [-1, 0, 1]
    left_out: # not in the thesis
      blocks: null # leave out one year at a time
      tune_svm: false # take the smallest gamma; true searches anew, at several times the cost
    stand_in: # a real hindcast from elsewhere, used only while `hindcast` is null
      data:
        label: CMAP-URD rain over India
        files: ["registry:climate-hindcast-india-cpt/*OBS*"]
      unit: mm # season totals, whatever the files' tags say
      hindcast:
        label: CanCM4i
        files: ["registry:climate-hindcast-india-cpt/*HCST*"]
        unit: mm
      country: IND
      train: [1981, 2008]
      test: [2009, 2020] # twelve rows for each model, as in the thesis

  prices:
    data:
      label: Weekly Southeast forward curve of unstated origin, with CCEE and ONS inputs
      files: ["registry:market-forward-curve-weekly/*"] # columns M+0, M+1, ...
    trades: null # BBCE trade lists, such as "bbce/*.csv": these give the thesis's daily curve
    maturities: null # M+1 to M+3; from trades, to M+6
    month_shift_days: 1 # rows are Sundays, and roll with the Monday (checked on 2013-2020)
    start: "2012-12-02" # the first week with M+0, which a roll needs
    tests: [["2021-03-01", "2022-02-24"], ["2022-02-25", "2025-09-14"]] # the thesis's, then later
    inputs: # each is used `delay_days` after its date; one that ends early sits a test out
      load: { files: ["registry:market-ons-load/*"], variable: load, sites: [SUDESTE], delay_days: 2 }
      EArm: { files: ["registry:market-ons-ear/*"], variable: ear, sites: [SUDESTE], delay_days: 2 }
      PLD: { files: ["registry:market-ccee-pld-weekly/*"], variable: pld, sites: [SUDESTE], delay_days: 7 }
      ENA: { files: ["registry:market-ons-ena/*"], variable: ena, sites: [SUDESTE, SUL, NORDESTE, NORTE], delay_days: 2 }
    cost: 2.0 # R$/MWh to buy and sell; our assumption
    seed: 0
    training:
      layers: [1, 2]
      units: [16, 32, 64] # thesis: 60, 150, 300
      lags: [7, 14]
      learning_rate: 0.01 # the thesis gives none of these four; left out: 0.001, 32, 200, 20
      batch_size: 128
      epochs: 50
      patience: 10
      folds: 5
    effort: # settings tried for each architecture; thesis: up to 384
      published: 6
      sensitivity: 24 # for the GRU, in the figures by setting
      leak_free: 9
      seeds: 3

  fuzzy:
    data:
      label: >-
        ONS natural flows; Itaipu, Itumbiara, São Simão and Três Marias are rebuilt from
        sub-basins, and ONS's satellite rain substitutes for MERGE
      files: ["registry:ons-plants-daily/*_dia.csv"]
      target: natural_flow
      substitute: false # the thesis's own plants
      partly: true # with other rain
    subbasins: registry:ons-smap-subbasins/* # left out, the files must hold `rain` and `pet` too
    borders: registry:map-natural-earth/*states*
    whole_flows: true # round to whole m³/s, as the thesis's flows are
    # `windows` are the first days of 14-day tests, or a number to spread evenly. `recovered` is
    # a second reading of them: docs/studies/fuzzy.md says where it comes from.
    cases:
      - sites: [Furnas, Itaipu, Itumbiara, São Simão] # the usual regime; tuned here
        end: "2019-12-31"
        days: 3287
        windows: ["2013-01-20", "2014-04-06", "2015-07-06", "2016-09-20", "2017-11-06", "2018-07-06", "2019-11-20"]
        recovered: ["2013-01-15", "2014-03-31", "2015-06-25", "2016-09-18", "2017-10-31", "2018-06-30", "2019-10-26"]
      - sites: [Furnas, Itaipu, Itumbiara, São Simão] # the drought
        end: "2021-12-31"
        days: 854
        windows: ["2020-09-01", "2020-12-01", "2021-02-01", "2021-04-01", "2021-06-01", "2021-09-01", "2021-12-01"]
      - sites: [Três Marias, Tucuruí] # other rivers
        end: "2019-12-31"
        days: 3287
        windows: ["2013-01-20", "2014-04-06", "2015-07-06", "2016-09-20", "2017-11-06", "2018-07-06", "2019-11-20"]
        recovered: ["2013-01-15", "2014-03-31", "2015-06-25", "2016-09-18", "2017-10-31", "2018-06-30", "2019-10-26"]
    form: printed # of eMG; or moving, creating or corrected
    online: false # true lets eMG go on learning within a test window
    every_reading: true # also run the thesis's other forms, its highest ω, and the other `online`
    seeds: 5 # for the LSTM and SMAP
    grid_every: 1 # try one in this many of the grid's 3200 settings
    lstm_epochs: 200 # as in the thesis
    generations: 40 # of SMAP's calibration
    seed: 0
    leak_free:
      test_years: 3
      validation_days: 730
      trials: 12 # most settings for each rival; this is all of them. eMG gets the whole grid
      epochs: 200 # as published
      repeats: 5 # seeds for the LSTM and SMAP

  synthesis: # takes its series and test periods from the blocks above
    plants: [Furnas, Tucuruí] # of the fuzzy chapter's; left out, all of them
    basin_test_years: 3 # the last years of the bma chapter's sites
    pool: null # most sites of each case, where the blend and the baselines run; null is all
    sites: 8 # of those, where every method runs
    wells: 21 # the same, for the wells
    rows: 1500 # latest training steps for the methods whose cost grows fastest
    epochs: 30 # of the LSTM
    generations: 15 # of SMAP's calibration
    draws: 2000 # of the bootstrap
    references: published:synthesis/references.csv # the best results known before, and our aims
    seed: 0
