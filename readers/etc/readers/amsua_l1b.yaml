reader:
  name: amsua_l1b
  short_name: AMSU-A level 1b
  long_name: AMSU-A level 1b
  description: AMSU-A level 1b, read by stormswath
  sensors: [amsua]
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader

file_types:
  amsua_l1b:
    file_reader: !!python/name:stormswath.readers.satpy_plugin.SwathFileHandler
    file_patterns:
      - '{site:3s}.AMAX.{orbit}'
