config = declare_dependency(dependencies: [acmatch, tree],
  link_with: static_library('config',
    'config.c', 'definition.c', 'encoding.c', 'expand.c', 'keys.c', 'patterns.c', 'sets.c', 'sheet.c',
    'spreadsheet.c',
    dependencies: [acmatch, tree]))

meson.add_install_script('install_example.sh', get_option('prefix') / get_option('sysconfdir') / 'matchd',
  files('example/matchd.json', 'example/entities.csv'))
install_data('matchd.schema.json', install_dir: get_option('datadir') / 'matchd')
