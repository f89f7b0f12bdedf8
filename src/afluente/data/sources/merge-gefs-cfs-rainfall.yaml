# Basin rain from MERGE (CPTEC/INPE), with archived GEFS and CFS forecasts (NOAA), prepared by
# Casa dos Ventos. The repository is MIT; nothing is stated for the data.
- repository: Samirnunes/desafio-casa-dos-ventos-ged-20
  commit: 52f02f362c631b16cab65dc040fd3e53a27a3412
  files:
    merge.csv: ["data/merge.csv", 45d400add4697c4649f708a6b28706767b2721bcd092dab4f006ac41414fd870]
    gefs.csv: ["data/gefs.csv", f646a8ee3144b220a51236f11a1b558e8e2b6345892a3542eadefd0b481ed4aa]
    ts-PSATCNV-cfs-model.csv: ["data/ts-PSATCNV-cfs-model.csv", a08f83598811cf1864d348a3e36f914cc2e2f6a8bb47e0e555cb26b82d3d7ae7]
    ts-PSATFUR-cfs-model.csv: ["data/ts-PSATFUR-cfs-model.csv", 4a5cdab9ef0b77d8b3e3a2d714fd398f385734605a83271b45ec4f8ef4430870]
    ts-PSATFZA-cfs-model.csv: ["data/ts-PSATFZA-cfs-model.csv", 41adde2531a29abc33ff7b8144c56f2534c0fbd0e552be25c55837c9f0ea876a]
    ts-PSATIMBR-cfs-model.csv: ["data/ts-PSATIMBR-cfs-model.csv", c267cf042a9fbe1a765bcbec9a50d1040273fcf8c4081b65b85c51e761d1a25c]
    ts-PSATITP-cfs-model.csv: ["data/ts-PSATITP-cfs-model.csv", 5601680a91618fe74255ebcb4229bd116f5c9ef9307e4e32df26e81d8a9d05b3]
    ts-PSATJIRA-cfs-model.csv: ["data/ts-PSATJIRA-cfs-model.csv", 0dd0003f34b731ee0bfd272c0c7208e2ea5362bca7207be0c25de28d73a47843]
    ts-PSATLAJ-cfs-model.csv: ["data/ts-PSATLAJ-cfs-model.csv", 94f8d61e3eafe93357583491797fbc8f9ca11f8932266b4eb4150fa03a861007]
    ts-PSATPIME-cfs-model.csv: ["data/ts-PSATPIME-cfs-model.csv", 49230d4a8b6f27b361b69f2153be8aa3b1b11bf28489bb1dee796a8e4ac27ab9]
