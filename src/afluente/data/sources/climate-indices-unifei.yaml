# UNIFEI's six teleconnection indices of Torres (2024), Table 3, in the 2026 edition.
# No licence is stated; cite https://www.clivar.org/documents/exchanges-84.
- repository: geovanecarlos/APP-INDEX
  commit: 465b8a031ba63cefcd35aaa4e549092ab31cff6c
  files:
    PSA1.txt: [dataset/PSA1.txt, 7afcf7709fd8eb14794abf7f540c35fcd200d5c422585a6001a8a2bf1fd2dee4]
    PSA2.txt: [dataset/PSA2.txt, 045941bfd16d961c0514589802f9eae717c01ba0726ab73cb555755757317b2f]
    SAODI.txt: [dataset/SAODI.txt, 7a68a8d0b0dd733c8e6c484d0bd75f4b569336aae503337b392c8a1fcba2fd67]
    SASDI.txt: [dataset/SASDI.txt, 0f374608afe1b4a11d6f7cf7235579e0e3b352492702ca005207e795905e905a]
    SASAI.txt: [dataset/SASAI.txt, b028b4aa9560ea4a2bb98393569bcf1c49fcd843b81fc3bfca340805616493b2]
    SSTRG2.txt: [dataset/SSTRG2.txt, 9e48c0dfaf9fc1012dc132b6994f237808b804842b459cf8616dc6f4c8e7563d]
