# Daily natural inflow of Furnas and Tucuruí. ONS open data, filtered by the repository's author.
- repository: CleytonVPSantos/IARA_timeseries
  commit: 42affa5a7f2cdebc273d70c4f2d5ca6d569e0276
  files:
    FURNAS_dia.csv: ["data/hidro/FURNAS_dia.csv", 4ecbd386ea3cd684a936f0851bc6ed521259fe4b85a490a27ef780c90e1b4b18]
    TUCURUI_dia.csv: ["data/hidro/TUCURUI_dia.csv", a0288d4c62cb3edbb268f7a08c5a9ac0196299c95000f527cd3bda61f55e7818]
