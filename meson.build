project('matchd', 'c',
  version: '1.1.0',
  meson_version: '>=1.0',
  default_options: ['c_std=c11', 'buildtype=debugoptimized', 'warning_level=2', 'b_pie=true', 'b_ndebug=true'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-DMATCHD_VERSION="@0@"'.format(meson.project_version()), language: 'c')
add_project_arguments(cc.get_supported_arguments(
  '-Wshadow', '-Wformat=2', '-Wmissing-prototypes', '-Wstrict-prototypes', '-Wvla',
  '-fstack-protector-strong', '-fstack-clash-protection', '-fcf-protection'), language: 'c')
add_project_link_arguments(cc.get_supported_link_arguments('-Wl,-z,relro', '-Wl,-z,now', '-Wl,-z,noexecstack'),
  language: 'c')
# Fortified calls need the optimiser, and would hide faults from the sanitizers.
if get_option('optimization') != '0' and get_option('b_sanitize') == 'none'
  add_project_arguments('-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2', language: 'c')
endif
# At -Og, GCC cannot inline what xxhash.h would force it to.
if get_option('optimization') == 'g'
  add_project_arguments('-DXXH_NO_INLINE_HINTS=1', language: 'c')
endif

root = include_directories('.')
python = find_program('/usr/bin/python3', 'python3')
threads = dependency('threads')
icu = [dependency('icu-uc'), dependency('icu-i18n')]
jansson = dependency('jansson', version: '>=2.14')
libevent = dependency('libevent_core', version: '>=2.1')
libarchive = dependency('libarchive')
zlib = dependency('zlib')
openssl = dependency('openssl', version: '>=3.0')
libsystemd = dependency('libsystemd')
libpq = dependency('libpq', required: get_option('postgres'), include_type: 'system')
if libpq.found()
  add_project_arguments('-DHAVE_LIBPQ', language: 'c')
endif

# A file named *_LEVEL.c is the only one compiled with that level's instructions.
isa_flags = {}
if host_machine.cpu_family() == 'x86_64'
  isa_folder = 'x86'
  avx2 = ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt']
  isa_flags = {'avx2': avx2, 'avx512': avx2 + ['-mavx512bw', '-mavx512vl', '-mavx512vbmi', '-mavx512vbmi2']}
elif host_machine.cpu_family() == 'aarch64' and host_machine.endian() == 'little'
  isa_folder = 'arm'
  isa_flags = {'neon': []} # compilers for arm64 need no flag for it
endif

subdir('base')
subdir('lib')
subdir('options')
subdir('proto')
subdir('config')
subdir('daemon')
subdir('client')
subdir('systemd')

matchd = executable('matchd', daemon_main, dependencies: daemon, install: true)
matchctl = executable('matchctl', client_sources, dependencies: [config, proto, load, openssl, libarchive, zlib, threads],
  install: true)

install_man('docs/man/matchd.8', 'docs/man/matchctl.1', 'docs/man/matchd.json.5')

subdir('tests')
