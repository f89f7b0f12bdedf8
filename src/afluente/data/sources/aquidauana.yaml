# Three flow gauges and six rain gauges on the Aquidauana river. ANA, HidroWeb exports.
- repository: ana-lapas/EWS-Rio-Aquidauana
  commit: fc22dd3197a58897200d51cbcb320606017a81c4
  files:
    1954002_Chuvas.csv: ["data/raw/1954002_Chuvas.csv", 38e420947de265345a792090c0fc9490a57323a93d5ec75c254afb0f6abd61ca]
    2054005_Chuvas.csv: ["data/raw/2054005_Chuvas.csv", 4a12a632f2f254da26423e336b4ccd3bceffdf0e40c8daa5ab868c45fa5f1cb9]
    2054009_Chuvas.csv: ["data/raw/2054009_Chuvas.csv", 9235656fb93a1d6b5601650427af36f4241283fd61123502cb5e4547b49510b3]
    2054019_Chuvas.csv: ["data/raw/2054019_Chuvas.csv", e2c345328ebf30675736484d08ec960176a40ebe7b657af5d0bb1dd5f7f916d1]
    2055002_Chuvas.csv: ["data/raw/2055002_Chuvas.csv", 73e16d3b44f5cb9e944663e943285bac8ada7750f369f9e91d7fc62abae12466]
    2055003_Chuvas.csv: ["data/raw/2055003_Chuvas.csv", 1e874914fb4037636fb44cc8be33cbbe02669be7e120cedf312537fd93c62324]
    66926000_Vazoes.csv: ["data/raw/66926000_Vazoes.csv", 05d95cdd38ad153ffd09528b2ec9cd48d9e12931c1d356221c4fc3f7e5a2ac55]
    66941000_Vazoes.csv: ["data/raw/66941000_Vazoes.csv", e20a0d11681d9e86457cb520f7a6a55bcc79cefe350a813868ef404171b04ad6]
    66945000_Vazoes.csv: ["data/raw/66945000_Vazoes.csv", ceccbbf427d66420bb1ac335fa60e62f7c2ce693b139357d7487906ca1f40c66]
