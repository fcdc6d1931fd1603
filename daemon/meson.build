assets = custom_target('assets', input: 'api/playground.html', output: 'assets.c',
  depend_files: [files('api/openapi.py'), option_table_files], env: {'PYTHONPATH': option_table_path},
  command: [python, '-B', files('api/embed.py'), meson.project_version(), '@INPUT@', '@OUTPUT@'])

daemon_needs = [config, proto, libevent, openssl, libsystemd, threads, xxhash]
daemon = declare_dependency(dependencies: daemon_needs,
  link_with: static_library('daemon', assets,
    'telemetry/log.c', 'telemetry/metrics.c', 'telemetry/notify.c',
    'access/digest.c', 'access/hosts.c', 'access/policy.c', 'access/tls.c',
    'sets/admin_task.c', 'sets/builder.c', 'sets/changes.c', 'sets/edit.c', 'sets/registry.c', 'sets/request_builders.c',
    'sets/request_set.c', 'sets/set_codec.c', 'sets/set_version.c', 'sets/store.c',
    'api/call.c', 'api/delivery.c', 'api/dispatch.c', 'api/exchange.c', 'api/http.c', 'api/lines.c', 'api/op_scan.c',
    'api/ops.c', 'api/routes.c', 'api/scan_job.c', 'api/scan_options.c', 'api/session.c', 'api/spool.c', 'api/stats.c',
    'api/request_patterns.c', 'api/streams.c', 'api/warm_tables.c',
    'net/connection.c', 'net/listener.c', 'net/server.c', 'net/transport.c', 'net/worker.c', 'net/worker_loop.c',
    dependencies: daemon_needs))
daemon_main = files('main.c')
