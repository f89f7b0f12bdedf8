# State outlines at 1:50 million. Natural Earth; public domain.
- repository: WetDogWeather/TerrierWeb
  commit: 1c68cfb491e844d070fa87d86c82b9fb2e60cf6a
  files:
    ne_50m_admin_1_states_provinces.geojson: [geojson/ne_50m_admin_1_states_provinces.geojson, 118de8e0252c0412c4fa5d6559c7e5b3846ae827acab132c7d147d0fa63c515c]
