# Settings of the whole pipeline. Every key and value is checked before a stage starts.
# docs/profiles.md shows how to add a profile for your own data.

version: 1 # of this file's layout
profile: sample # the block that `dvc repro` runs. For `thesis`, use `make thesis`
chapters: [ensembles] # each needs a block in that profile
formats: [png, csv] # add pdf and tex for a manuscript
workers: -1 # processes; -1 is one per core. Results do not depend on it

# Embedded data that is real but not the theses' own. Runs offline, with small searches.
sample:
  ensembles:
    data:
      label: Three wells in the Var aquifer, France
      files: ["wells/*.csv"] # inside data/sample/
    measures: level # above a datum; or depth, below the ground
    seed: 0
    published: # the thesis block below explains these
      generations: 5
      lstm_epochs: 40
    leak_free:
      years: 3
      generations: 2
      rprop_steps: 100
      lstm_epochs: 20

# Brazilian data from the source registry. Its results are committed.
thesis:
  ensembles:
    data:
      label: 21 RIMAS wells in the Araripe basin (SGB/CPRM)
      files: ["registry:rimas/*"]
      substitute: false # these are the thesis's own files
    measures: depth
    locations: published:ensembles/wells.csv # well, latitude, longitude; rimas_id renames
    borders: registry:map-natural-earth/*states*
    seed: 0
    published:
      population: 10 # of the genetic search, as in the thesis
      generations: 50 # as in the thesis
      exact_arima: true # as in the thesis; false ranks orders by sums of squares
      rprop_steps: 5000 # most steps for one Rprop network; thesis: 1000000
      lstm_epochs: 400 # as in the thesis
      lstm_batch: 8 # rows per Adam step; thesis: 1
      lstm_rate: 0.003 # raised with the square root of the batch; thesis: 0.001
    leak_free: # fits everything eight times, so each fit gets less
      years: 3 # test years; a forecast starts from every month of them
      repeats: 2 # seeds for the searches and networks
      population: 10
      generations: 4
      rprop_steps: 200
      lstm_epochs: 60
      lstm_batch: 32
      lstm_rate: 0.01
