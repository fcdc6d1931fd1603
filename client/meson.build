load = declare_dependency(dependencies: [base, libevent],
  link_with: static_library('load', 'load.c', dependencies: [base, libevent]))

client_sources = files('ask.c', 'bench.c', 'link.c', 'main.c', 'manage.c', 'options.c', 'place.c', 'scan.c', 'show.c')
install_data('matchctl.bash', rename: 'matchctl', install_dir: get_option('datadir') / 'bash-completion/completions')
