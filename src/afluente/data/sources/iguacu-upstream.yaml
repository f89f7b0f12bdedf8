# Daily flow at three gauges upstream of União da Vitória, in the layout of Paraná's water agency
# (IAT), from a study of Simepar's SISPSHI forecasting system. No licence is stated.
- repository: brunotjuliani/Sispshi
  commit: 05f7e3bedf9a50bc2fdcc2674db7549d7afac70a
  files:
    VazoesFluviometricas_Fluviopolis.txt: [artigo_sispshi/Series_Costuradas/VazoesFluviometricas_Fluviopolis.txt, 9be5ef2fc43806ad93d34d46338e29cb2a38e3a5a4d90e1c3a0fe9ad2b9b67e5]
    VazoesFluviometricas_Rio_Negro.txt: [artigo_sispshi/Series_Costuradas/VazoesFluviometricas_Rio_Negro.txt, 702c26af73cee4db277e8eec4a5ff2bb1c8fb819694da364258ba581fe2f37ec]
    VazoesFluviometricas_Sao_Mateus_do_Sul.txt: [artigo_sispshi/Series_Costuradas/VazoesFluviometricas_Sao_Mateus_do_Sul.txt, fe8188ea230308251bd2e87dd16fa887ddb956333ef0e9509b4f533fd26a3d0d]
