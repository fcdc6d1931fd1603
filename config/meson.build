config = declare_dependency(dependencies: [acmatch, tree],
  link_with: static_library('config',
    'config.c', 'definition.c', 'encoding.c', 'keys.c', 'patterns.c', 'sets.c', 'spreadsheet.c',
    dependencies: [acmatch, tree]))
