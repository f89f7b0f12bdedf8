# The twelve NOAA PSL indices of Torres (2024), Table 3, as of April 2025.
- repository: beralbdom/Estimacao-Hidrotermoeolica
  commit: c37b8be9a07d2e7d89c697cb4044839d31354c2b
  files:
    nina1.anom.data: [Exportado/Indices/NIN1+2.txt, 76704d8cfa4a04809893af80814580db7e435150322c534336e5d04b94618be7]
    nina3.anom.data: [Exportado/Indices/NIN3.txt, c4eb3d292a6f999e3cc65c2aa358f3cea880a5da5989ad755a23d493f62988a1]
    nina34.anom.data: [Exportado/Indices/NIN3.4.txt, 3633ad0a60652dc52f47055ccd2002c5e615e9ba02ec031f6bb5ef2970477347]
    nina4.anom.data: [Exportado/Indices/NIN4.txt, 457061adb03d27dd1039dbee93ce5f7672f7a63ff38ee82a290d6fae1c2ed171]
    oni.data: [Exportado/Indices/ONI.txt, a5b69782ed7b677e641c63a553be828b597a2a285ef4af32765d29969f52d33d]
    soi.data: [Exportado/Indices/SOI.txt, b5ccf4dff000f2ccba288a19d9213eb1ee278936670275504e11dca232ee0727]
    meiv2.data: [Exportado/Indices/MEI V2.txt, 06235c9a1d348a8b35a0f657f0fffb9d3ceb59fbd32f20d40173b254446049bf]
    censo.data: [Exportado/Indices/BEST.txt, bd5fff2d4066e06932c3304db1aade1352305d44053b2efbc0714dd226449271]
    tni.data: [Exportado/Indices/TNI.txt, a05c0485a0315a1a0a64b63d6c693c9436dae0d4fe44b7598e8d44f13091e0da]
    tna.data: [Exportado/Indices/TNA.txt, 6c1295ee23e082d5dd977b06c7f6ad3870e3d3c6b498fa0305aac9c73ec8c2f2]
    tsa.data: [Exportado/Indices/TSA.txt, 27f5f4c3480a6c5c6935feef1a172bf96ea457ffb921e979bcf41c004c194e26]
    dmi.had.long.data: [Exportado/Indices/IOD.txt, 67d388f519afda636c9d9c359a7a47a8c765755a24c04148c1de584157e252c2]
