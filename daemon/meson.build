assets = custom_target('assets', input: 'playground.html', output: 'assets.c', depend_files: 'openapi.py',
  command: [python, '-B', files('embed.py'), meson.project_version(), '@INPUT@', '@OUTPUT@'])

daemon_needs = [config, proto, libevent, openssl, libsystemd, threads]
daemon = declare_dependency(dependencies: daemon_needs,
  link_with: static_library('daemon', assets,
    'changes.c', 'channel.c', 'connection.c', 'delivery.c', 'edit.c', 'hosts.c', 'job.c', 'listener.c', 'log.c',
    'manager.c', 'metrics.c', 'notify.c', 'op_scan.c', 'ops.c', 'policy.c', 'registry.c', 'routes.c', 'serial.c',
    'serve_http.c', 'serve_lines.c', 'served.c', 'server.c', 'session.c', 'settings.c', 'spool.c', 'store.c',
    'streams.c', 'task.c', 'tls.c', 'worker.c',
    dependencies: daemon_needs))
daemon_main = files('main.c')
