# Six runoff models' simulations of Iguaçu headwater basins, from a study of Simepar's SISPSHI
# system. No licence is stated.
- repository: brunotjuliani/Sispshi
  commit: 05f7e3bedf9a50bc2fdcc2674db7549d7afac70a
  files:
    simul_01_Rio_Negro.csv: ["artigo_sispshi/Parametros/simul_01_Rio_Negro.csv", dccc75007d7723ca7705001a40cef7b94ce8b59153654808da1e73623b862cd1]
    simul_02_Porto_Amazonas.csv: ["artigo_sispshi/Parametros/simul_02_Porto_Amazonas.csv", 550b21c14cb3a793a29ded75ad2697c47bee75f9d8a88ba15f30545f60a53587]
    simul_03_Sao_Bento.csv: ["artigo_sispshi/Parametros/simul_03_Sao_Bento.csv", 2da12bec2272084491190517f5e253e3a70a43d0deb74fe244724808664349ed]
    simul_04_Pontilhao.csv: ["artigo_sispshi/Parametros/simul_04_Pontilhao.csv", 5d17a776a556e87a9daef5148294251aedabc3b82c54eb8a1e6b765ad47d6c6c]
    simul_05_Santa_Cruz_Timbo.csv: ["artigo_sispshi/Parametros/simul_05_Santa_Cruz_Timbo.csv", 5f4ec23c2fa92e8deac77645112620cdd223079c50ce15b94d867718ee7674a3]
    simul_10_Madereira_Gavazzoni.csv: ["artigo_sispshi/Parametros/simul_10_Madereira_Gavazzoni.csv", 9d09ac7b84390546df0d4d51b214a9bb94edd114414d3d4ad9aadaf21c2e200b]
    simul_11_Jangada.csv: ["artigo_sispshi/Parametros/simul_11_Jangada.csv", 1d3994ff6d857b797f5a04f6bf27de113f9d9e16cd6c1a14e417d4521c1793aa]
    simul_13_Solais_Novo.csv: ["artigo_sispshi/Parametros/simul_13_Solais_Novo.csv", 9c8a520f6e5f35ca23ccb343dc2942a0e0e9f9f1c029cc109362a2757d79552c]
