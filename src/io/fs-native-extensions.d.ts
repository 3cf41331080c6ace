declare module "fs-native-extensions" {
  /** Takes an OS lock from `offset` to the file's end, which lasts until `fd` is closed. Never waits. */
  export function tryLock(fd: number, offset?: number, options?: { shared?: boolean }): boolean;
}
