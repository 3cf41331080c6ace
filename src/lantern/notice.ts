/** Progress or trouble that does not end the work. `code` is stable; `message` is for people. */
export interface Notice {
  level: "info" | "warning" | "error";
  code: string;
  message: string;
}

export type OnNotice = (notice: Notice) => void;
