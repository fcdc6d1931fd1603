# The unit names system call groups with @, so it is filled in by plain replacement.
custom_target('unit', input: 'matchd.service.in', output: 'matchd.service', capture: true,
  command: ['sed', '-e', 's|@bindir@|' + get_option('prefix') / get_option('bindir') + '|',
    '-e', 's|@sysconfdir@|' + get_option('prefix') / get_option('sysconfdir') + '|', '@INPUT@'],
  install: true, install_dir: get_option('unitdir'))
install_data('matchd.socket', install_dir: get_option('unitdir'))
install_data('matchd.sysusers', rename: 'matchd.conf', install_dir: 'lib/sysusers.d')
