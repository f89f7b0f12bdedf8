# Long daily rain records. ANA (HidroWeb) exports. No licence is stated for the data.
- repository: AnaLauraFFerraz/CalculoIDF_python
  commit: bb1ab141fc9d687a7e61f31aad182ef3be458bf6
  files:
    chuvas_C_01944009_PL.csv: ["src/csv/chuvas_C_01944009_PL.csv", e6e2f1cdd1bdd4a97b0981ec89ad93ae48a47b7a543296e9573ccf5abe033c43]
    chuvas_C_02043011_FAZ_P.csv: ["src/csv/chuvas_C_02043011_FAZ_P.csv", aedf30105c27241d89830d48ff2121b5350fe31b8a258e508d9b053aa08075b7]
- repository: Laurianoo/Dashboard_precipitacao_RJ
  commit: 7067a0310dabbf6c2d673e1a84ab5345bfad2082
  files:
    2141003_Chuvas.csv: ["dados/2141003_Chuvas.csv", 0fda710ea44189671c0a90dafac6d6d6fb99948faefd39ffdace35ea9c8e2fa1]
