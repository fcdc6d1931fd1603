config = declare_dependency(dependencies: [acmatch, json, options],
  link_with: static_library('config',
    'char_map.c', 'config.c', 'csv_dialect.c', 'csv_reader.c', 'definition.c', 'doubts.c', 'encoding.c', 'expand.c',
    'keys.c', 'pattern_file.c', 'patterns.c', 'sets.c',
    dependencies: [acmatch, json, options]))

meson.add_install_script('install_example.sh', get_option('prefix') / get_option('sysconfdir') / 'matchd',
  files('example/matchd.json', 'example/entities.csv'))
install_data('matchd.schema.json', install_dir: get_option('datadir') / 'matchd')
