load = declare_dependency(dependencies: [base, libevent],
  link_with: static_library('load', 'load.c', dependencies: [base, libevent]))

client_sources = files('bench.c', 'channel.c', 'connection.c', 'field_flags.c', 'files.c', 'input.c', 'known_patterns.c',
  'line_printer.c', 'locator.c', 'main.c', 'manage.c', 'options.c', 'output.c', 'reply_reader.c', 'report.c',
  'own_patterns.c', 'request.c', 'scan.c', 'scanner.c', 'sequencer.c', 'unpack.c', 'utf16.c')
install_data('matchctl.bash', rename: 'matchctl', install_dir: get_option('datadir') / 'bash-completion/completions')
