load = declare_dependency(dependencies: [base, libevent],
  link_with: static_library('load', 'load.c', dependencies: [base, libevent]))

client_sources = files('bench.c', 'connection.c', 'field_flags.c', 'main.c', 'manage.c',
  'options.c', 'output.c', 'own_patterns.c', 'position.c', 'request.c', 'scan.c')
install_data('matchctl.bash', rename: 'matchctl', install_dir: get_option('datadir') / 'bash-completion/completions')
