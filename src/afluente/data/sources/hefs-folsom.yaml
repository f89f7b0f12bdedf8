# NOAA's HEFS ensemble forecasts of inflow to Folsom Lake, California, as processed by Yanan Chen.
# The first commit states no licence; the second is under the MIT licence.
- repository: gooood-night/dFLWL-EFO_A-FIRO-decison-support-framework
  commit: a54c15f2ccb65a3c8004d3920ae3d3f6235c027c
  files:
    before19/FOL_Box_Cox_1_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_1_total.csv, cc1026589bb79f5f380e9d0049bf189a55aba4cd571f859593f23ecc4e143fe7]
    before19/FOL_Box_Cox_2_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_2_total.csv, 9cdf5a1d4a4a3edaadcb4745d307eea7923f3f19c887747a55ad8a0a0a838c09]
    before19/FOL_Box_Cox_3_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_3_total.csv, f1942ff77cbedddc5c44fccfea73c169738abfd03c29376962d6f17be24ca744]
    before19/FOL_Box_Cox_4_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_4_total.csv, 11a7d20ce66c6a4f3fea900d148d7ccd8aa7af7a15ee2bfc11b9a2b8cce956c3]
    before19/FOL_Box_Cox_5_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_5_total.csv, 46cfd97bc21fdeb4a9f6bc803fa568852973b0f8dbf1d97fe930366e7bed6e02]
    before19/FOL_Box_Cox_6_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_6_total.csv, 9a9e9e26dd279a70a998527546959c6b15614894fd937d2c7702773e884a2329]
    before19/FOL_Box_Cox_7_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_7_total.csv, eb7df5b54eea08a8f8d4d447c6dae0ee4240262ce56df4b29de2e31360ea0e2b]
    before19/FOL_Box_Cox_10_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_10_total.csv, a03d4287277d640fb5a9727ef3ba738d5c013844328ff16dd51c766036470df5]
    before19/FOL_Box_Cox_14_total.csv: [Fol_Box_Cox_flood_total_before19/FOL_Box_Cox_14_total.csv, 3dc0f29932fb3e49511710651f90c02f8a310d040318dbacc263eb5a64a46bd7]
    after19/FOL_Box_Cox_1_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_1_total.csv, 50fb5835b063d3227c57784533efbab57c2500cb2c7854487c2e106d4b2f8a97]
    after19/FOL_Box_Cox_2_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_2_total.csv, 6a076d69798a261303bc241480e97d96d0523d3bc221e8973a6446bfda88edbf]
    after19/FOL_Box_Cox_3_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_3_total.csv, 013db2c57814b9e9d04245c4e84742c45132896e8cb82cbdbe5db015a8bb981b]
    after19/FOL_Box_Cox_4_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_4_total.csv, ec2606e6ee89298edd5203db1972bd5fa3ac906a72b40b0599dce26f5ccf3021]
    after19/FOL_Box_Cox_5_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_5_total.csv, 4e043a92cf2e1234d240f8baef4bcf0c9400f3bd9c0a4a015a1e0c35b4b4da23]
    after19/FOL_Box_Cox_6_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_6_total.csv, 2c78b5dc68caa31246c9422f05007fc1df2400b0ba24ffe52ce17b5e97c74736]
    after19/FOL_Box_Cox_7_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_7_total.csv, 7b52c9fce0750f61c4cf97cb4c99816949d8a648d8fb71847a36db270f1034ce]
    after19/FOL_Box_Cox_10_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_10_total.csv, 207685f6fc88647dfa91891c8ef7abbe1eb2dc9be86ff13da86c53133495a89b]
    after19/FOL_Box_Cox_14_total.csv: [Fol_Box_Cox_flood_total_after19/FOL_Box_Cox_14_total.csv, 5da6e1b328b26c69482efee63f1029e90e02ea8f23bda29844bdc8274e3eb42c]
- repository: gooood-night/dFLWL-EFO_A-FIRO-decison-support-framework
  commit: 7cc14b1e31a6846229325499fe45247c9ac39ed4
  files:
    Box_Cox_trans_lambda.csv: [data/Box_Cox_trans_lambda.csv, 49fa9c65efae5c82203b13768f88519019f6b727aa0a304db9d98d24efdd10e2]
