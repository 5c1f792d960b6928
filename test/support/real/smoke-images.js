// Images of real programs for the smoke test: a small static one that does what it is told, and Debian's.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { blob, image, layer, mediaTypes } from '../images.js'
import { tempDir } from '../temp.js'
import { exec } from '../tools.js'
import { debianFolder } from './debian.js'
import { CPUS } from './small-roots.js'

/** It needs no C library, so that one compiler serves every ARM variant. Each argument is one thing to do. */
const SOURCE = `
static long call(long number, long a, long b, long c) {
#if defined(__x86_64__)
  asm volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
  return number;
#else
  register long first asm(FIRST) = a, second asm(SECOND) = b, third asm(THIRD) = c, which asm(WHICH) = number;
  asm volatile("svc 0" : "+r"(first) : "r"(second), "r"(third), "r"(which) : "memory");
  return first;
#endif
}
static void say(const char *text) {
  long length = 0;
  while (text[length]) length++;
  call(WRITE, 1, (long)text, length);
  call(WRITE, 1, (long)"\\n", 1);
}
void run(long *stack) {
  char **words = (char **)(stack + 1);
  for (char **word = words + 1; *word; word++) {
    long time[2] = {(*word)[0] == 'u' ? 1000 : (*word)[1] - '0', 0};
    switch ((*word)[0]) {
    case 'x': call(EXIT, (*word)[1] - '0', 0, 0);
    case 'u': case 's': call(SLEEP, (long)time, 0, 0); break;
    case 'p': say(*word + 1); break;
    case 'e': for (char **each = words + stack[0] + 1; *each; each++) say(*each); break;
    case 'c': *(volatile int *)0 = 0; break;
    case 'b': for (;;) asm volatile("");
    case 'f': for (;;) say(MANY);
    case 'n': asm volatile(NEWER ::: "memory");
    }
  }
  call(EXIT, 0, 0, 0);
}
asm(".text\\n.globl _start\\n_start: " START);`

const arm = (newer) => ({
  triplet: 'arm-linux-gnueabihf',
  flags: ['-marm', '-march=armv6+fp'],
  words: {
    WRITE: 4,
    EXIT: 1,
    SLEEP: 162,
    FIRST: 'r0',
    SECOND: 'r1',
    THIRD: 'r2',
    WHICH: 'r7',
    START: 'mov r0, sp; bl run',
    NEWER: newer,
  },
})
const TARGETS = {
  amd64: {
    triplet: 'x86_64-linux-gnu',
    words: { WRITE: 1, EXIT: 60, SLEEP: 35, START: 'mov %rsp, %rdi; call run', NEWER: 'ud2' },
  },
  // The newer instructions are raw words, so that the file does not declare them: SQRDMLAH, DMB and SDIV.
  arm64: {
    triplet: 'aarch64-linux-gnu',
    words: {
      WRITE: 64,
      EXIT: 93,
      SLEEP: 101,
      FIRST: 'x0',
      SECOND: 'x1',
      THIRD: 'x2',
      WHICH: 'x8',
      START: 'mov x0, sp; bl run',
      NEWER: '.inst 0x6e9f87ff',
    },
  },
  'arm/v6': arm('.inst 0xf57ff05b'),
  'arm/v7': arm('.inst 0xe71cfc1c'),
}

const programs = new Map()

async function compile(cpu) {
  const { triplet, flags = [], words } = TARGETS[cpu]
  const work = tempDir()
  writeFileSync(join(work, 'app.c'), SOURCE)
  const defines = Object.entries({ ...words, MANY: 'x'.repeat(900) }).map(
    ([name, value]) => `-D${name}=${JSON.stringify(value)}`,
  )
  const options = ['-static', '-nostdlib', '-ffreestanding', '-fno-stack-protector', '-O1', ...flags, ...defines]
  await exec(`${triplet}-gcc`, [...options, 'app.c', '-o', 'app'], { cwd: work })
  return readFileSync(join(work, 'app'))
}

/**
 * An image whose program does these things in turn: `xN` exits with N, `sN` sleeps, `up` stays up, `pTEXT` prints, `env`
 * prints its variables, and `crash`, `busy`, `flood` and `newer`, which is an instruction of a later CPU.
 */
export async function doing(cpu, steps, { files, compression, ...options } = {}) {
  if (!programs.has(cpu)) programs.set(cpu, compile(cpu))
  const layers = [layer({ app: await programs.get(cpu), ...files }, { compression })]
  return image(`linux/${cpu}`, { layers, entrypoint: ['/app'], cmd: steps, ...options })
}

const roots = new Map()

/** Debian with Python and Node, and these files on top. */
export async function onDebian(architecture, files, options) {
  if (!roots.has(architecture)) roots.set(architecture, rootLayer(architecture))
  return image(CPUS[architecture].platform, { layers: [await roots.get(architecture), layer(files)], ...options })
}

async function rootLayer(architecture) {
  const unused = [
    'usr/share/doc',
    'usr/share/locale',
    'usr/share/man',
    'usr/include',
    'usr/share/zoneinfo',
    '*/gconv',
    '*/perl*',
  ]
  const args = [
    '-c',
    '--owner=0',
    '--group=0',
    ...unused.map((path) => `--exclude=${path}`),
    '-C',
    await debianFolder(architecture),
    '.',
  ]
  return blob((await exec('tar', args, { encoding: 'buffer' })).stdout, mediaTypes.ociTar)
}
