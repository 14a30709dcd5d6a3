reader:
  name: msu_l1b
  short_name: MSU level 1b
  long_name: MSU level 1b
  description: MSU level 1b, read by stormswath
  sensors: [msu]
  reader: !!python/name:satpy.readers.core.yaml_reader.FileYAMLReader

file_types:
  msu_l1b:
    file_reader: !!python/name:stormswath.readers.satpy_plugin.SwathFileHandler
    file_patterns:
      - '{site:3s}.MSUX.{orbit}'
