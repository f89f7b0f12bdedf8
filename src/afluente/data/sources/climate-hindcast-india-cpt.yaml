# CanCM4i hindcasts and CMAP-URD observations of June-September rain over India, from the tests of
# IRI's PyCPT (MIT). NMME and NOAA CPC. The values are season totals in mm, whatever their tags say.
- repository: iri-pycpt/pycpt
  commit: 88318073426585a5b9620204bcf124a0f4d209a3
  files:
    SEASONAL_CANCM4I_PRCP_HCST_JUN-SEP_None_2021-05.tsv: [cpt-io/tests/data/SEASONAL_CANCM4I_PRCP_HCST_JUN-SEP_None_2021-05.tsv, 97273941d7858a4448a422d3a17ec6cf6acb7d7292a9afe8f3f9c8a2c8a471a9]
    SEASONAL_CPCCMAPURD_PRCP_OBS_JUN-SEP_None_2021-05.tsv: [cpt-io/tests/data/SEASONAL_CPCCMAPURD_PRCP_OBS_JUN-SEP_None_2021-05.tsv, ac01beb13d4f0281facea43c37f9646ca5c64a623152188cfdf5c49e4b7bb2b9]
