reader:
  name: gpm_1c
  short_name: GPM level 1C
  long_name: GPM level 1C
  description: GPM level 1C, read by stormswath
  sensors: [gmi, tmi, amsre, amsr2, ssmi, ssmis, atms]
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader

file_types:
  gpm_1c:
    file_reader: !!python/name:stormswath.readers.satpy_plugin.SwathFileHandler
    file_patterns:
      - '1C.{granule}'
      - '1C-R.{granule}'
