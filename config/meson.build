config = declare_dependency(dependencies: [acmatch, json, options],
  link_with: static_library('config',
    'block_lists.c', 'char_map.c', 'columns.c', 'config.c', 'csv_columns.c', 'csv_dialect.c', 'csv_reader.c',
    'definition.c', 'doubts.c', 'encoding.c', 'expand.c', 'host_names.c', 'json_items.c', 'json_pointer.c', 'keys.c',
    'packing.c', 'pattern_file.c', 'patterns.c', 'preview.c', 'refang.c', 'sets.c', 'shapes.c',
    dependencies: [acmatch, json, options]))

meson.add_install_script('install_example.sh', get_option('prefix') / get_option('sysconfdir') / 'matchd',
  files('example/matchd.json', 'example/entities.csv'))
install_data('matchd.schema.json', install_dir: get_option('datadir') / 'matchd')
