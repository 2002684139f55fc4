// Windows' own Node under Wine, in a prefix that lasts as long as the test file.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll } from '@jest/globals';
import { isolatedTool, named } from './outside.js';
import { BUILD, Project, ROOT, start, temporaryFolder } from './project.js';
import { withWindowsFaults } from './systems.js';

export const wine = isolatedTool('wine');
export const windowsNode = named('WINDOWS_NODE');

const home = temporaryFolder();
const WINE = {
  HOME: home,
  PATH: process.env.PATH,
  LANG: 'C.UTF-8',
  WINEPREFIX: path.join(home, 'prefix'),
  WINEDEBUG: '-all',
  // By default Wine offers to download .NET and a browser, and writes entries for the desktop's menu.
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
};
const DRIVE_C = path.join(WINE.WINEPREFIX, 'drive_c');

/** Under Wine, Node cannot write to a Unix pipe, so the output goes through files. */
async function underWine([program, ...args], { cwd = home, env } = {}) {
  const folder = temporaryFolder();
  const files = ['stdout', 'stderr'].map((name) => path.join(folder, name));
  const stdio = ['ignore', ...files.map((file) => fs.openSync(file, 'w'))];
  const ended = start(program, args, { cwd, env: { ...env, ...WINE }, stdio }).done;
  const { code } = await ended.finally(() => stdio.slice(1).forEach((descriptor) => fs.closeSync(descriptor)));
  const [stdout, stderr] = files.map((file) => fs.readFileSync(file, 'utf8'));
  return { code, stdout, stderr };
}

/** Call it inside the suite. */
export function useWine() {
  beforeAll(async () => {
    // A server that stays saves each command the start of Windows' services.
    const boot = 'mkdir "$WINEPREFIX" && wineserver -p600 && wineboot --init && winecfg -v win10';
    const { code, stderr } = await underWine(['sh', '-c', boot]);
    if (code !== 0) throw new Error(`Wine does not start: ${stderr}`);
    fs.cpSync(BUILD, path.join(DRIVE_C, 'ocm/dist'), { recursive: true });
    fs.cpSync(path.join(ROOT, 'schemas'), path.join(DRIVE_C, 'ocm/schemas'), { recursive: true });
    fs.copyFileSync(path.join(ROOT, 'package.json'), path.join(DRIVE_C, 'ocm/package.json'));
    fs.copyFileSync(path.join(import.meta.dirname, 'windows-faults.cjs'), path.join(DRIVE_C, 'ocm/faults.cjs'));
    fs.copyFileSync(windowsNode.path, path.join(DRIVE_C, 'ocm/node.exe'));
  }, 300_000);
  afterAll(() => underWine(['sh', '-c', 'wineserver -k; wineserver -w']));
}

/** Options for a command that meets faults which Wine hides. */
export const withFaults = (faults) => withWindowsFaults(faults, 'C:\\ocm\\faults.cjs');

/** An empty drive, by its folder on this side. */
export function mountDrive(letter) {
  const folder = temporaryFolder();
  fs.symlinkSync(folder, path.join(WINE.WINEPREFIX, `dosdevices/${letter}:`));
  return folder;
}

/** A project on drive C, whose path has a space and an ampersand. Its `bin` is on the PATH, and so is node. */
export class WindowsProject extends Project {
  constructor(files) {
    super();
    this.dir = fs.mkdtempSync(path.join(DRIVE_C, 'R&D work-'));
    this.windowsDir = `C:\\${path.basename(this.dir)}`;
    Object.assign(this.env, { WINEPATH: `${this.windowsDir}\\bin;C:\\ocm` });
    this.write(files ?? {});
  }

  node(args, { env, cwd = '.' } = {}) {
    return underWine([wine.path, 'C:\\ocm\\node.exe', ...args], { cwd: this.path(cwd), env: { ...this.env, ...env } });
  }

  cli(args, options) {
    return this.node(['C:\\ocm\\dist\\cli.cjs', ...(typeof args === 'string' ? args.split(' ') : args)], options);
  }
}
