reader:
  name: smmr_nc
  short_name: Nimbus-7 SMMR
  long_name: Nimbus-7 SMMR
  description: Nimbus-7 SMMR, read by stormswath
  sensors: [smmr]
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader

file_types:
  smmr_nc:
    file_reader: !!python/name:stormswath.readers.satpy_plugin.SwathFileHandler
    file_patterns:
      - 'gsx_{orbit}'
      - 'BTRin{stamp}'
